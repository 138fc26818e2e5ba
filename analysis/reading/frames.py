"""Grouping runs into configurations. A configuration is the runs that differ only in their seed."""

import numbers
from collections.abc import Sequence
from typing import Any

import pandas as pd

from td2048.config import labels
from td2048.config.columns import key_columns
from td2048.config.schema import format_value
from td2048.storage.run_record import Status

Row = dict[str, Any]


def rows_of(table: pd.DataFrame, missing: float | None = None) -> list[Row]:
    """A table's rows as dicts, with `missing` for every missing value. It is far quicker than `to_dict`."""
    cells = table.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = missing
    names = list(table.columns)
    return [dict(zip(names, row, strict=True)) for row in cells.tolist()]


def with_types(table: pd.DataFrame, types: dict[str, type]) -> pd.DataFrame:
    """Like `astype`, which would cut a wide table into so many pieces that pandas warns of it."""
    return table.assign(**{name: table[name].astype(kind) for name, kind in types.items()})


def is_number(value: Any) -> bool:
    """Whether a key's value is a number, and not text, null, true or false."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def comparable_keys(runs: pd.DataFrame) -> dict[Any, Row]:
    """The keys of each run, by its index, worded so that they can be compared. Logs have none."""
    ours = runs[runs["mode"].notna()]
    return dict(zip(ours.index, labels.with_comparable_keys(rows_of(ours)), strict=True))


def keys_by_configuration(runs: pd.DataFrame) -> dict[str, Row]:
    """The comparable keys of each configuration among labelled runs, by its label. Logs have none."""
    return {runs["configuration"][index]: keys for index, keys in comparable_keys(runs).items()}


def varying_keys(runs: pd.DataFrame) -> list[str]:
    """The keys that vary among the runs, apart from the seed."""
    return [name for name in labels.varying(list(comparable_keys(runs).values())) if name != "seed"]


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with the column `configuration`, unless they have it: a label made of the keys that vary."""
    if "configuration" in runs:
        return runs
    runs = runs if runs.index.is_unique else runs.reset_index(drop=True)
    varying, keys = varying_keys(runs), comparable_keys(runs)
    names = [
        labels.label(keys[index], varying) if index in keys else name for index, name in runs["name"].items()
    ]
    runs = runs.assign(configuration=names)
    if (is_split := _has_rival_weights(runs)).any():
        in_one_folder = (
            runs.duplicated(["id", "out"], keep=False).groupby(runs["configuration"]).transform("any")
        )
        places = runs["out"].mask(in_one_folder, runs["path"])
        runs.loc[is_split, "configuration"] += " in " + places[is_split]
    return runs


def with_labels(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with the columns `label` and `idea_label`. These are never null, so pandas drops no run by them."""
    keys = comparable_keys(runs)
    settings = [name for name in key_columns(runs.columns) if name.startswith("params.")]

    def idea_label(own: Row) -> str:
        if not own.get("idea"):
            return "no idea"
        words = [
            f"{name.partition('.')[2]}={format_value(own[name])}"
            for name in settings
            if own[name] is not None
        ]
        return " ".join([own["idea"], *words])

    ideas = [idea_label(keys.get(index, {})) for index in runs.index]
    return runs.assign(label=labelled(runs)["configuration"], idea_label=ideas)


def one_for_each_training(runs: pd.DataFrame) -> pd.DataFrame:
    """Labelled runs for learning curves. Those that differ only in their tests share one, so only one is kept."""
    tests = [name for name in varying_keys(runs) if name.startswith("eval.")]
    if not tests:
        return runs
    is_finished = runs["status"] == Status.FINISHED
    alike = runs.assign(**dict.fromkeys(tests))
    relabelled = labelled(alike.drop(columns="configuration"))["configuration"]
    alike["configuration"] = relabelled.where(is_finished, runs["configuration"])
    return alike[
        ~(
            is_finished
            & alike.duplicated(alike.columns.intersection(["configuration", "seed", "init_digest"]))
        )
    ]


def _has_rival_weights(runs: pd.DataFrame) -> pd.Series:
    """Marks each configuration that has a reproducible run twice, with different weights.

    Different code must have made the two, so they are told apart by where they are stored.
    """
    if "id" not in runs:
        return pd.Series(False, runs.index)
    weights = runs["weights_sha256"].where(runs["reproducible"].eq(True))
    versions = weights.groupby(runs["id"]).transform("nunique")
    return runs["configuration"].isin(runs.loc[versions > 1, "configuration"])


def configurations(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each configuration of labelled runs.

    It has the keys that vary, the board, the `optimum` on that board, and `is_run`, which is False for logs
    and unfinished runs.
    """
    varying, keys = varying_keys(runs), comparable_keys(runs)
    rows = []
    for index, run in zip(runs.index, rows_of(runs), strict=True):
        row = {
            "configuration": run["configuration"],
            "board": run.get("board") or "4x4",
            "optimum": run.get("optimum"),
        }
        if index in keys:
            row |= {name: keys[index][name] for name in varying}
        row["is_run"] = index in keys and run["status"] == Status.FINISHED
        rows.append(row)
    return pd.DataFrame(rows, dtype=object).drop_duplicates("configuration").astype({"optimum": float})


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
