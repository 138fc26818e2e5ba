"""Grids over several lengths of training.

If `moves` or `episodes` is an axis of a grid, it is not one more key to compare. Longer training nearly always wins,
so each length gets a ranking and verdicts of its own.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from td2048.config.key_names import BUDGET_KEYS
from td2048.deciding.configurations import Configuration, Grid


def without(configuration: Configuration, names: Collection[str]) -> Configuration:
    """A configuration apart from some of its keys."""
    return replace(configuration, keys=tuple(key for key in configuration.keys if key[0] not in names))


def length_keys(grid: Grid, named: Collection[str] = ()) -> list[str]:
    """The keys that make the axis of lengths. There is one if two configurations differ in nothing else.

    A user who has `named` the length in the baseline or in `tune` asks to compare lengths, so then there is none.
    """
    keys = [name for name in BUDGET_KEYS if name in grid.varying]
    is_axis = len({without(own, keys) for own in grid.all_keys}) < len(grid.all_keys)
    return keys if is_axis and not set(keys) & set(named) else []


def by_length(configurations: Iterable[Configuration], keys: Collection[str]) -> list[list[Configuration]]:
    """The configurations of each length, from the shortest on. Logs, which have no keys, go with the longest."""
    configurations = list(configurations)

    def length_of(own: Configuration) -> tuple[int, ...]:
        values = {name: value for name, value in own.keys if name in keys}
        return (values.get("moves") or 0, values.get("episodes") or 0) if values else ()

    lengths = sorted(set(filter(None, map(length_of, configurations)))) or [()]
    groups = [[own for own in configurations if (length_of(own) or lengths[-1]) == each] for each in lengths]
    return [group for group in groups if group]
