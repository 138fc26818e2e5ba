"""What the user typed, and which keys of a study or a recipe give way to that."""

from collections.abc import Collection
from typing import Any

from td2048.config.columns import DEFAULTS
from td2048.config.key_names import (
    BUDGET_KEYS,
    MOST_PHASES,
    SHORT_NAMES,
    Keys,
    is_arm,
    is_key_column,
    key_columns,
    key_in,
    owner_of,
    short_key,
    split_key,
)
from td2048.config.keys import Phase
from td2048.config.options import Options
from td2048.config.phases import has_phase, is_inherited
from td2048.config.schema import flatten, format_value

_DEFAULTS_AS_TEXT = {
    name: format_value(value) for name, value in flatten(Phase.defaults() | Options.defaults()).items()
}
_LATER_LENGTHS = [key_in(phase, key) for phase in range(2, MOST_PHASES + 1) for key in BUDGET_KEYS]


def is_default(name: str, value: Any) -> bool:
    """Whether a value only repeats its key's default. A config file spells those out, so they do not count as typed."""
    return format_value(value) == _DEFAULTS_AS_TEXT.get(name)


def names_of(typed: Keys) -> list[str]:
    """The typed keys of a run, as a label names them. A preset brings keys along that the user did not type."""
    unnamed = {"recipe", "seed", "pattern.name"}
    if "pattern.name" in typed and typed.get("pattern.symmetric") is True:
        unnamed.add("pattern.symmetric")
    names = [
        "pattern" if name == "pattern.tuples" else short_key(name)
        for name, value in typed.items()
        if name not in unnamed and not (owner_of(split_key(name)[1]) and value is None)
    ]
    return list(filter(is_key_column, dict.fromkeys(names)))


def without_typed(keys: Keys, typed: Collection[str]) -> dict[str, Any]:
    """A file's keys without those that are typed for the same phase. A group such as `schedule` goes as a whole."""
    replaced = set(typed)
    for phase, name in map(split_key, typed):
        if name in BUDGET_KEYS:  # Typing either budget replaces the file's, whichever that is.
            replaced |= {key_in(phase, each) for each in BUDGET_KEYS}
        elif name == "schedule.kind":
            replaced.add(key_in(phase, "schedule"))

    def is_kept(dotted: str) -> bool:
        phase, name = split_key(dotted)
        return not replaced & {dotted, key_in(phase, name.partition(".")[0])}

    return {name: value for name, value in keys.items() if is_kept(name)}


def follows_typed(name: str, typed: Collection[str]) -> bool:
    """Whether a key of a recipe gives way to one of those that `names_of` has found beside it.

    A key that is typed for the first phase holds in all of them, apart from the length. The settings of a schedule or
    an idea go with that.
    """
    phase, key = split_key(name)
    if key in BUDGET_KEYS:
        return any(key_in(phase, each) in typed for each in BUDGET_KEYS)
    keys = {SHORT_NAMES.get(key, key), "pattern" if key == "pattern.tuples" else owner_of(key) or key}
    return any(each in typed or key_in(phase, each) in typed for each in keys)


def typed_keys(run: Keys) -> set[str]:
    """The keys that were typed beside a run's recipe. Without a recipe, those that differ from their defaults."""
    if run.get("recipe"):
        return set((run.get("typed") or "").split())
    return {
        name
        for name in key_columns(run)
        if name != "seed"
        and not is_arm(name)
        and run[name] not in (None, DEFAULTS.get(name))
        and not is_inherited(run, name)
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
