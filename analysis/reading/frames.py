"""From pandas tables to rows and configurations, and the labels by which tables know a configuration."""

import numbers
from collections.abc import Sequence
from typing import Any

import pandas as pd

from td2048.config.columns import may_be_idle
from td2048.config.key_names import Keys, key_columns
from td2048.config.labels import label
from td2048.deciding.configurations import Configuration, Grid, label_of

Row = dict[str, Any]


def rows_of(table: pd.DataFrame) -> list[Row]:
    """A table's rows as dicts, with None for every missing value. It is far quicker than `to_dict`."""
    cells = table.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = None
    names = list(table.columns)
    return [dict(zip(names, row, strict=True)) for row in cells.tolist()]


def table_of_rows(rows: Sequence[Row], columns: Sequence[str]) -> pd.DataFrame:
    """The inverse of `rows_of`, for some columns. A missing value does not turn whole numbers into floats."""
    return pd.DataFrame(rows, columns=list(columns)).round(4).convert_dtypes()


def with_types(table: pd.DataFrame, types: dict[str, type]) -> pd.DataFrame:
    """Like `astype`, which would cut a wide table into so many pieces that pandas warns of it."""
    return table.assign(**{name: table[name].astype(kind) for name, kind in types.items()})


def is_number(value: Any) -> bool:
    """Whether a key's value is a number, and not text, null, true or false."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def key_columns_of(grid: Grid, configuration: Configuration) -> Row:
    """A configuration's value of each key that varies, for a table. It is null where the key has no effect."""
    own, every = dict(configuration.keys), grid.all_keys.get(configuration, {})
    within_arms = {
        name: every[name] if every and name not in every["idle"] else None for name in grid.within_arms
    }
    return {name: own.get(name) for name in grid.varying} | within_arms


def label_of_row(row: Row, names: Sequence[str]) -> str:
    """The values of some keys in a row of such a table, as they are typed."""
    return label((name, row[name]) for name in names if row[name] is not None or not may_be_idle(name))


def with_labels(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with the columns `label` and `idea_label`. These are never null, so pandas drops no run by them."""
    grid = Grid(rows_of(runs))
    settings = [name for name in key_columns(runs.columns) if name.startswith("params.")]

    def idea_label(keys: Keys) -> str:
        own = [(name.partition(".")[2], keys[name]) for name in settings if keys.get(name) is not None]
        return f"{keys['idea']} {label(own)}".strip() if keys.get("idea") else "no idea"

    ideas = [idea_label(grid.all_keys.get(own, {})) for own in grid.of_runs]
    return runs.assign(label=list(map(label_of, grid.of_runs)), idea_label=ideas)


def balanced(ranking: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Those configurations that may be averaged for each combination of the values of `keys`.

    If a cell of a grid is missing, those means would be over different settings of the other keys, and
    would show effects that are not there. So only the settings that every combination has are kept.
    """
    rows = rows_of(ranking)

    def values(*names: str) -> list[tuple[Any, ...]]:
        return [tuple(row[name] for name in names) for row in rows]

    def follows_from(other: str, key: str) -> bool:
        return len(set(values(key, other))) == len(set(values(key)))

    others = [
        name for name in key_columns(ranking.columns) if not any(follows_from(name, key) for key in keys)
    ]
    pairs = list(zip(values(*keys), values(*others), strict=True))
    settings_of: dict[tuple[Any, ...], set[tuple[Any, ...]]] = {}
    for combination, setting in pairs:
        settings_of.setdefault(combination, set()).add(setting)
    shared = set.intersection(*settings_of.values()) or max(settings_of.values(), key=len)
    return ranking[
        [setting in shared and shared <= settings_of[combination] for combination, setting in pairs]
    ]
