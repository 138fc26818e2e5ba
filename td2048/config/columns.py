"""A run's keys as the columns of a table. `load_runs`, labels and --where all take them from here."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from td2048.config.identity import Contents
from td2048.config.keys import PHASE_KEYS, RunConfig
from td2048.config.phases import BUDGET_KEYS, MOST_PHASES, key_in, split_key
from td2048.config.schema import format_value
from td2048.engine.network.tuples import name_of
from td2048.paths import portable

Keys = Mapping[str, Any]  # One run's value in each column.

# These two keys are typed, and shown, under the name of their group.
SHORT_NAMES = {"pattern.name": "pattern", "schedule.kind": "schedule"}
KEY_COLUMNS = [
    "recipe",
    *(SHORT_NAMES.get(name, name) for name in RunConfig.key_names() if not name.endswith("params")),
    "code",
]
# For each key that names a file, the column that has the digest of the file's content.
DIGEST_COLUMNS = {"init": "init_digest", "idea": "idea_digest", "eval.idea": "eval.idea_digest"}
_LATER_LENGTHS = [key_in(phase, key) for phase in range(2, MOST_PHASES + 1) for key in BUDGET_KEYS]
# For keys with these beginnings, the key whose value decides which of them a run has.
_OWNERS = {"params.": "idea", "eval.params.": "eval.idea", "schedule.": "schedule"}


@dataclass(frozen=True)
class RecipeInUse:
    """How a run came about. This is for labels, and no part of its identity. Each field is a column of its row."""

    recipe: str
    typed: str  # The names of the keys that were typed beside it, with spaces between them.


def owner_of(key: str) -> str | None:
    """For a setting of an idea, a player or a schedule, the key that names that."""
    return next((owner for start, owner in _OWNERS.items() if key.startswith(start)), None)


def is_key_column(name: str) -> bool:
    """Whether a column holds a key, of any phase."""
    phase, key = split_key(name)
    return (key in KEY_COLUMNS or key.startswith(("params.", "eval.params."))) and (
        phase == 1 or _is_of_a_phase(key)
    )


def _is_of_a_phase(key: str) -> bool:
    return key.partition(".")[0] in PHASE_KEYS


def digest_column(name: str) -> str | None:
    """For a key that names a file, the column that has the digest of the file's content."""
    phase, key = split_key(name)
    return key_in(phase, DIGEST_COLUMNS[key]) if key in DIGEST_COLUMNS else None


def key_values(config: RunConfig, contents: Contents = Contents()) -> dict[str, Any]:  # noqa: B008
    """A run's value in each column of keys and digests. Lists are given as text.

    A later phase has a column for each key that it could set, also if it only inherits that key.
    """
    first, *later = config.phases
    values = _values_of_one_phase(first) | {"code": contents.code}
    values |= dict(zip(DIGEST_COLUMNS.values(), (contents.init, contents.idea, contents.player), strict=True))
    for number, phase in enumerate(later, 2):
        own = _values_of_one_phase(phase)
        values |= {key_in(number, name): value for name, value in own.items() if _is_of_a_phase(name)}
    for number, digest in enumerate(contents.later_ideas, 2):
        values[key_in(number, DIGEST_COLUMNS["idea"])] = digest
    return values


def _values_of_one_phase(phase: RunConfig) -> dict[str, Any]:
    values: dict[str, Any] = dict.fromkeys(KEY_COLUMNS)
    for name, value in phase.flat().items():
        values[SHORT_NAMES.get(name, name)] = format_value(value) if isinstance(value, tuple) else value
    values |= {name: portable(values[name]) for name in DIGEST_COLUMNS if values[name]}
    values["pattern.tuples"] = " ".join(map(name_of, phase.pattern.tuples))
    return values


DEFAULTS = key_values(RunConfig())


def has_phase(run: Keys, phase: int) -> bool:
    """Whether a run has a phase with this number."""
    return phase == 1 or run.get(key_in(phase, "alpha")) is not None


def typed_keys(run: Keys) -> set[str]:
    """The keys that were typed beside a run's recipe. Without a recipe, those that differ from their defaults."""
    if run.get("recipe"):
        return set((run.get("typed") or "").split())
    return {
        name
        for name in key_columns(run)
        if name != "seed" and run[name] not in (None, DEFAULTS.get(name)) and not is_inherited(run, name)
    }


def as_typed(run: Keys) -> Keys:
    """A run's keys with its length as it is typed beside a recipe: one for all phases together."""
    if not run.get("recipe") or not has_phase(run, 2) or typed_keys(run) & set(_LATER_LENGTHS):
        return run
    totals = {
        key: sum(run.get(key_in(phase, key)) or 0 for phase in range(1, MOST_PHASES + 1))
        for key in BUDGET_KEYS
    }
    if all(totals.values()):  # Games and moves cannot be added up.
        return run
    later = {name: None for name in _LATER_LENGTHS if name in run}
    return {**run, **later, **{key: total or None for key, total in totals.items()}}


def acts(run: Keys, name: str) -> bool:
    """Whether a key has an effect on a run. Its declaration in keys.py says when it has."""
    phase, key = split_key(name)
    if not has_phase(run, phase):
        return key in BUDGET_KEYS  # Without a length there is no such phase.
    if owner_of(key):  # These are null where the idea or the schedule lacks them.
        return run.get(name) is not None
    when = RunConfig.conditions().get(key)
    section = key[: key.rfind(".") + 1]

    def value_of(other: str) -> Any:
        value = run.get(key_in(phase, section + other))
        return DEFAULTS[section + other] if value is None else value

    return when is None or when.holds(value_of)


def may_be_idle(name: str) -> bool:
    """Whether a key has no effect on some runs."""
    phase, key = split_key(name)
    is_conditional = key in RunConfig.conditions() or owner_of(key) is not None
    return is_conditional or (phase > 1 and key not in BUDGET_KEYS and DEFAULTS[key] is not None)


def is_inherited(run: Keys, name: str) -> bool:
    """Whether a key of a later phase says nothing new: the phase before has the same value, or there is no such
    phase.
    """
    phase, key = split_key(name)
    if phase == 1 or not has_phase(run, phase):
        return phase > 1
    return run.get(name) == (None if key in BUDGET_KEYS else run.get(key_in(phase - 1, key)))


def key_columns(columns: Iterable[str]) -> list[str]:
    """Those of the columns that are keys, phase by phase, in the order of their declarations."""

    def place(name: str) -> tuple[int, int, str]:
        phase, key = split_key(name)
        # An idea's settings follow it.
        return phase, KEY_COLUMNS.index(key if key in KEY_COLUMNS else owner_of(key) or key), key

    return sorted(filter(is_key_column, set(columns)), key=place)
