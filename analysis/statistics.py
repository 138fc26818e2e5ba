"""Estimates for each configuration. The unit is the training run: games of several seeds are never pooled."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis import intervals
from td2048.analysis.intervals import Interval
from td2048.analysis.loading import LOG, RATES, SCORES
from td2048.config import labels
from td2048.errors import InputError
from td2048.storage.store import FINISHED

__all__ = ["compare", "curve_bands", "games_to_reach", "rank"]

MEASURES = ["mean_score", *RATES]
NOISE = "cannot be told from noise"

_CURVE_POINTS = 125


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as dicts, with None for every missing value."""
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def varying_keys(runs: pd.DataFrame) -> list[str]:
    """The keys that vary among runs, apart from the seed."""
    return [name for name in labels.varying(records(runs[runs["mode"].notna()])) if name != "seed"]


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the column `configuration`, which runs share if they differ only in their seed."""
    if "configuration" in runs:
        return runs
    keys = varying_keys(runs)
    return runs.assign(
        configuration=[labels.label(r, keys) if r["mode"] else r["name"] for r in records(runs)]
    )


def scored_on_training(runs: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """Score the logs and finished runs that have no test games by their last block of training games."""
    runs, last = runs.astype({"scored_on": object, "scored_games": float}), curves.groupby("name").tail(1)
    untested = (
        runs["status"].isin([FINISHED, LOG]) & runs["mean_score"].isna() & runs["name"].isin(last["name"])
    )
    blocks = last.set_index("name").loc[runs.loc[untested, "name"], [*SCORES, "games"]]
    runs.loc[untested, [*SCORES, "scored_games"]] = blocks.to_numpy(float)
    runs.loc[untested, "scored_on"] = "training"
    return runs


def _configurations(runs: pd.DataFrame) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for row in labelled(runs).dropna(subset="mean_score").to_dict("records"):
        groups.setdefault(row["configuration"], []).append(row)
    yield from groups.items()


def _estimate(seeds: Sequence[dict[str, Any]], measure: str, level: float = 0.95) -> Interval:
    """Over seeds if there are several; else over the one run's games, which leaves out seed noise."""
    run, count = seeds[0], float(seeds[0]["scored_games"])
    if len(seeds) > 1:
        mean, low, high = intervals.mean_interval([seed[measure] for seed in seeds], level)
        return Interval(mean, max(low, 0), min(high, 1)) if measure in RATES else Interval(mean, low, high)
    if measure in RATES:
        return intervals.wilson_interval(run[measure], count, level)
    return intervals.t_interval(run[measure], run["sd_score"] / np.sqrt(count), count - 1, level)


def _with_bounds(measure: str, interval: Interval) -> dict[str, Any]:
    return dict(zip((measure, f"{measure}_low", f"{measure}_high"), interval, strict=True))


def rank(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each configuration of `load_runs`, best first, with 95% bounds in `*_low` and `*_high`."""
    keys, rows = varying_keys(runs), []
    for name, seeds in _configurations(runs):
        row = {"configuration": name, **{key: seeds[0][key] for key in keys}, "seeds": len(seeds)}
        row["interval_over"] = "seeds" if len(seeds) > 1 else f"{seeds[0]['scored_on']} games"
        for measure in MEASURES:
            row |= _with_bounds(measure, _estimate(seeds, measure))
        rows.append(row)
    ranking = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["configuration", "seeds", "mean_score"])
    return ranking.sort_values("mean_score", ascending=False, kind="stable", ignore_index=True)


def _verdict(difference: Interval, over_seeds: bool) -> str:
    if np.isnan(difference.low):
        return "no interval"
    if difference.low <= 0 <= difference.high:
        return NOISE
    direction = "higher" if difference.mean > 0 else "lower"
    return direction if over_seeds else f"{direction} in these runs; seed noise unknown"


def compare(runs: pd.DataFrame, baseline: str, measure: str = "mean_score") -> pd.DataFrame:
    """Each other configuration minus the baseline.

    The intervals hold all at once with 95% confidence (Bonferroni), so many comparisons widen them.
    """
    others = dict(_configurations(runs))
    if baseline not in others:
        raise InputError(f"the baseline {baseline!r} is not one of the configurations: {', '.join(others)}")
    base, rows = others.pop(baseline), []
    level = 1 - 0.05 / max(len(others), 1)
    for name, seeds in others.items():
        over_seeds = len(seeds) > 1 and len(base) > 1
        if over_seeds:
            first, second = ([run[measure] for run in group] for group in (seeds, base))
            difference = intervals.difference_interval(first, second, level)
        else:
            difference = intervals.combined_difference(*(_estimate(g, measure, level) for g in (seeds, base)))
        rows.append((name, *difference, _verdict(difference, over_seeds)))
    table = pd.DataFrame(rows, columns=["configuration", "difference", "low", "high", "verdict"])
    return table.sort_values("difference", ascending=False, kind="stable", ignore_index=True)


def _merge_blocks(curves: pd.DataFrame) -> pd.DataFrame:
    """Merge each run's neighbouring blocks, so that a long curve has few enough points to read."""
    block = curves.groupby("name").cumcount()
    width = block.groupby(curves["configuration"]).transform("max") // _CURVE_POINTS + 1
    weighted = (
        curves[["mean_score", "win_2048"]]
        .assign(variance=curves["sd_score"] ** 2)
        .mul(curves["games"], axis=0)
    )
    groups = [curves["configuration"], curves["name"], (block // width).rename("point")]
    totals = weighted.assign(games=curves["games"]).groupby(groups, sort=False).sum(min_count=1)
    merged = totals.drop(columns="games").div(totals["games"], axis=0).assign(games=totals["games"])
    return merged.join(curves[["episode", "seconds"]].groupby(groups, sort=False).max()).reset_index()


def curve_bands(runs: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """Each configuration's mean score and win rate along `load_curves`, with 95% bounds."""
    names = labelled(runs).set_index("name")["configuration"]
    points = _merge_blocks(
        curves.assign(configuration=curves["name"].map(names)).dropna(subset="configuration")
    )
    groups = points.drop(columns="name").groupby(["configuration", "point"], sort=False)
    means, errors, seeds = groups.mean(), groups[["mean_score", "win_2048"]].sem(), groups.size()
    within_run = {
        "mean_score": intervals.t_interval(
            means["mean_score"], np.sqrt(means["variance"] / means["games"]), means["games"] - 1
        ),
        "win_2048": intervals.wilson_interval(means["win_2048"], means["games"]),
    }
    bands = means[["episode", "seconds"]].assign(seeds=seeds)
    for measure, single in within_run.items():
        several = intervals.t_interval(means[measure], errors[measure], seeds - 1)
        bounds = (
            np.where(seeds > 1, *pair).clip(0, 1 if measure in RATES else None)
            for pair in zip(several, single, strict=True)
        )
        bands = bands.assign(**_with_bounds(measure, Interval(*bounds)))
    # Under a budget in moves, seeds end after different numbers of games.
    complete = seeds == seeds.groupby("configuration").transform("max")
    return bands[complete].reset_index().drop(columns="point")


def games_to_reach(
    runs: pd.DataFrame, curves: pd.DataFrame, rates: Sequence[float] = (0.5, 0.8, 0.9, 0.95)
) -> pd.DataFrame:
    """The games until a block first wins at each rate. The mean is given only if every seed got there."""
    rows = []
    known = set(curves.loc[curves["win_2048"].notna(), "name"])
    firsts = {
        rate: curves[curves["win_2048"] >= rate].groupby("name")["episode"].min().to_dict() for rate in rates
    }
    for name, seeds in _configurations(runs):
        for rate in rates if seeds[0]["name"] in known else ():
            games = [firsts[rate][seed["name"]] for seed in seeds if seed["name"] in firsts[rate]]
            interval = intervals.mean_interval(games) if len(games) == len(seeds) else Interval(*[np.nan] * 3)
            rows.append((name, rate, len(seeds), len(games), *interval))
    return pd.DataFrame(
        rows, columns=["configuration", "win_rate", "seeds", "reached", "games", "low", "high"]
    )
