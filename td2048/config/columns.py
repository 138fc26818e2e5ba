"""What a run's row of `load_runs` says of its keys: which were typed, and which act."""

from typing import Any

from td2048.config.key_names import BUDGET_KEYS, MOST_PHASES, Keys, key_columns, key_in, owner_of, split_key
from td2048.config.keys import Phase
from td2048.config.phases import has_phase, is_inherited
from td2048.config.run import Run

DEFAULTS = Run((Phase(),)).keys
_LATER_LENGTHS = [key_in(phase, key) for phase in range(2, MOST_PHASES + 1) for key in BUDGET_KEYS]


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
    when = Phase.conditions().get(key)
    section = key[: key.rfind(".") + 1]

    def value_of(other: str) -> Any:
        value = run.get(key_in(phase, section + other))
        return DEFAULTS[section + other] if value is None else value

    return when is None or when.holds(value_of)


def may_be_idle(name: str) -> bool:
    """Whether a key has no effect on some runs."""
    phase, key = split_key(name)
    is_conditional = key in Phase.conditions() or owner_of(key) is not None
    return is_conditional or (phase > 1 and key not in BUDGET_KEYS and DEFAULTS[key] is not None)
