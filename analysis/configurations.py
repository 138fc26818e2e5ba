"""Which runs are seeds of one configuration, and which configurations may be averaged."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from td2048.config import labels
from td2048.storage.store import FINISHED


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as dicts, with None for every missing value."""
    names, cells = list(frame.columns), frame.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = None
    return [dict(zip(names, row, strict=True)) for row in cells.tolist()]


def unified(runs: pd.DataFrame) -> dict[Any, dict[str, Any]]:
    """The keys of each run that is no log, by its index; equal exactly where identities are."""
    ours = runs[runs["mode"].notna()]
    return dict(zip(ours.index, labels.unified(records(ours)), strict=True))


def varying_keys(runs: pd.DataFrame) -> list[str]:
    """The keys that vary among runs, apart from the seed."""
    return [name for name in labels.varying(list(unified(runs).values())) if name != "seed"]


def _with_other_weights(runs: pd.DataFrame) -> pd.Series:
    """Runs whose configuration has a reproducible run twice, with different weights: other code made them."""
    if "id" not in runs:
        return pd.Series(False, runs.index)
    versions = (
        runs["weights_sha256"].where(runs["reproducible"].eq(True)).groupby(runs["id"]).transform("nunique")
    )
    return runs["configuration"].isin(runs.loc[versions > 1, "configuration"])


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the column `configuration`, which runs share if their identities differ only by the seed."""
    if "configuration" in runs:
        return runs
    runs = runs if runs.index.is_unique else runs.reset_index(drop=True)
    keys, rows = varying_keys(runs), unified(runs)
    runs = runs.assign(
        configuration=[
            labels.label(rows[at], keys) if at in rows else name for at, name in runs["name"].items()
        ]
    )
    if (apart := _with_other_weights(runs)).any():
        shared = runs.duplicated(["id", "out"], keep=False).groupby(runs["configuration"]).transform("any")
        places = runs["out"].mask(shared, runs["path"])
        runs.loc[apart, "configuration"] += " in " + places[apart]
    return runs


def configurations(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each configuration of labelled runs: the keys that vary, its board, and the optimum there."""
    keys, values = varying_keys(runs), unified(runs)
    rows = [
        {
            "configuration": run["configuration"],
            "board": run.get("board") or "4x4",
            "optimum": run.get("optimum"),
        }
        | {key: values[at][key] for key in keys if at in values}
        | {"is_run": at in values and run["status"] == FINISHED}
        for at, run in zip(runs.index, records(runs), strict=True)
    ]
    return pd.DataFrame(rows, dtype=object).drop_duplicates("configuration").astype({"optimum": float})


def comparable(ranking: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The configurations whose means over each combination of `keys` can be set side by side.

    In a grid with a cell missing, those means would else be over different settings of the other keys.
    """
    rows = records(ranking)

    def settings(*names: str) -> list[tuple[Any, ...]]:
        return [tuple(row[name] for name in names) for row in rows]

    def goes_with(other: str, key: str) -> bool:
        return len(set(settings(key, other))) == len(set(settings(key)))

    others = [
        name for name in labels.key_columns(ranking.columns) if not any(goes_with(name, k) for k in keys)
    ]
    present: dict[tuple[Any, ...], set[tuple[Any, ...]]] = {}
    for cell, rest in zip(settings(*keys), settings(*others), strict=True):
        present.setdefault(cell, set()).add(rest)
    common = set.intersection(*present.values()) or max(present.values(), key=len)
    pairs = zip(settings(*keys), settings(*others), strict=True)
    return ranking[[rest in common and common <= present[cell] for cell, rest in pairs]]
