"""Estimates for each configuration. The unit is the training run: games of several seeds are never pooled."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis import intervals
from td2048.analysis.blocks import merged, whole_blocks
from td2048.analysis.configurations import configurations, labelled, unified, varying_keys
from td2048.analysis.intervals import Interval
from td2048.analysis.loading import LOG, SCORES
from td2048.analysis.tiles import ALL_RATES, rates_in, win_rate
from td2048.errors import InputError
from td2048.storage.store import FINISHED

__all__ = ["compare", "curve_bands", "games_to_reach", "rank"]

NOISE = "cannot be told from noise"

_CURVE_POINTS = 125
_FEWEST_GAMES = 50  # A rate over fewer says too little about when it was reached.


def scored_on_training(runs: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """Score the logs and finished runs that have no test games by their last block of training games."""
    runs, last = (
        runs.astype({"scored_on": object, "scored_games": float}),
        whole_blocks(curves).groupby("name").tail(1),
    )
    untested = (
        runs["status"].isin([FINISHED, LOG]) & runs["mean_score"].isna() & runs["name"].isin(last["name"])
    )
    scores = [name for name in SCORES if name in runs and name in last]
    blocks = last.set_index("name").loc[runs.loc[untested, "name"], [*scores, "games"]]
    runs.loc[untested, [*scores, "scored_games"]] = blocks.to_numpy(float)
    runs.loc[untested, "scored_on"] = "training"
    return runs


def _configurations(runs: pd.DataFrame) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for row in labelled(runs).dropna(subset="mean_score").to_dict("records"):
        groups.setdefault(row["configuration"], []).append(row)
    yield from groups.items()


def over_games(seeds: Sequence[dict[str, Any]], measure: str, level: float = 0.95) -> Interval:
    """What the limited number of games leaves open, if the seeds did not differ at all."""
    mean, count = float(np.mean([run[measure] for run in seeds])), sum(run["scored_games"] for run in seeds)
    if measure in ALL_RATES:
        return intervals.wilson_interval(mean, count, level)
    variance = np.mean([run["sd_score"] ** 2 for run in seeds])
    return intervals.t_interval(mean, np.sqrt(variance / count), count - 1, level)


def estimate(seeds: Sequence[dict[str, Any]], measure: str, level: float = 0.95) -> Interval:
    """Over seeds if there are several; else over the one run's games, which leaves out seed noise."""
    if len(seeds) == 1:
        return over_games(seeds, measure, level)
    over_seeds = intervals.mean_interval([seed[measure] for seed in seeds], level)
    mean, low, high = intervals.at_least(over_seeds, over_games(seeds, measure, level))
    return Interval(mean, max(low, 0), min(high, 1)) if measure in ALL_RATES else Interval(mean, low, high)


def _with_bounds(measure: str, interval: Interval) -> dict[str, Any]:
    return dict(zip((measure, f"{measure}_low", f"{measure}_high"), interval, strict=True))


def _board(seeds: Sequence[dict[str, Any]]) -> str:
    return board if isinstance(board := seeds[0].get("board"), str) else "4x4"


def rank(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each configuration of `load_runs`, best first, with 95% bounds in `*_low` and `*_high`.

    Each board has its own stretch of rows, in its own order.
    """
    runs = labelled(runs).reset_index(drop=True)
    keys, rows = varying_keys(runs), []
    values = {runs["configuration"][at]: row for at, row in unified(runs).items()}
    for name, seeds in _configurations(runs):
        row = {
            "configuration": name,
            **{key: values.get(name, {}).get(key) for key in keys},
            "seeds": len(seeds),
        }
        row["interval_over"] = "seeds" if len(seeds) > 1 else f"{seeds[0]['scored_on']} games"
        for measure in ("mean_score", *rates_in(runs)):
            row |= _with_bounds(measure, estimate(seeds, measure))
        row |= {
            total: np.mean([run.get(total, np.nan) for run in seeds])
            for total in ("train_games", "scored_games")
        }
        row |= {
            "scored_on": seeds[0]["scored_on"],
            "board": _board(seeds),
            "optimum": seeds[0].get("optimum", np.nan),
            "is_run": name in values,
        }
        rows.append(row)
    ranking = (
        pd.DataFrame(rows)
        if rows
        else pd.DataFrame(columns=["configuration", "seeds", "mean_score", "board"])
    )
    return ranking.sort_values(["board", "mean_score"], ascending=False, kind="stable", ignore_index=True)


def _verdict(difference: Interval, over_seeds: bool) -> str:
    if np.isnan(difference.low):
        return "no interval"
    if difference.low <= 0 <= difference.high:
        return NOISE
    direction = "higher" if difference.mean > 0 else "lower"
    return direction if over_seeds else f"{direction} in these runs; seed noise unknown"


def compare(runs: pd.DataFrame, baseline: str, measure: str = "mean_score") -> pd.DataFrame:
    """Each other configuration on the baseline's board, minus the baseline.

    The intervals hold all at once with 95% confidence (Bonferroni), so many comparisons widen them.
    """
    others = dict(_configurations(runs))
    if baseline not in others:
        raise InputError(f"the baseline {baseline!r} is not one of the configurations: {', '.join(others)}")
    base, rows = others.pop(baseline), []
    others = {name: seeds for name, seeds in others.items() if _board(seeds) == _board(base)}
    level = 1 - 0.05 / max(len(others), 1)
    for name, seeds in others.items():
        over_seeds = len(seeds) > 1 and len(base) > 1
        if over_seeds:
            first, second = ([run[measure] for run in group] for group in (seeds, base))
            by_games = intervals.combined_difference(*(over_games(g, measure, level) for g in (seeds, base)))
            difference = intervals.at_least(intervals.difference_interval(first, second, level), by_games)
        else:
            difference = intervals.combined_difference(*(estimate(g, measure, level) for g in (seeds, base)))
        rows.append((name, *difference, _verdict(difference, over_seeds)))
    table = pd.DataFrame(rows, columns=["configuration", "difference", "low", "high", "verdict"])
    return table.sort_values("difference", ascending=False, kind="stable", ignore_index=True)


def curve_bands(runs: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """Each configuration's mean score and win rate along `load_curves`, with 95% bounds."""
    runs = labelled(runs)
    names = runs.set_index("name")["configuration"]
    blocks = whole_blocks(curves[curves["name"].isin(names.index)])
    configuration = blocks["name"].map(names)
    # Blocks are lined up by their games, since a run may have lost its first records.
    step = blocks.groupby("name")["episode"].diff().groupby(configuration).transform("median")
    block = (blocks["episode"] / step.fillna(blocks["episode"]) - 0.49).round().clip(lower=1) - 1
    block = block.where(~block.groupby(blocks["name"]).diff().eq(0), block + 1)
    # Neighbouring blocks are merged, so that a long curve has few enough points to read.
    points = merged(blocks, block // (block.groupby(configuration).transform("max") // _CURVE_POINTS + 1))
    points = points.assign(configuration=points["name"].map(names), variance=points["sd_score"] ** 2)
    groups = points.drop(columns="name").groupby(["configuration", "point"], sort=False)
    means, errors, seeds, games = groups.mean(), groups.sem(), groups.size(), groups["games"].sum()
    bands = means.filter(["episode", "seconds"]).assign(train_moves=means.get("moves"), seeds=seeds)
    for measure in ("mean_score", *rates_in(means)):
        if measure in ALL_RATES:
            by_games = intervals.wilson_interval(means[measure], games)
        else:
            by_games = intervals.t_interval(means[measure], np.sqrt(means["variance"] / games), games - 1)
        several = intervals.at_least(
            intervals.t_interval(means[measure], errors[measure], seeds - 1), by_games
        )
        bounds = (
            np.where(seeds > 1, *pair).clip(0, 1 if measure in ALL_RATES else None)
            for pair in zip(several, by_games, strict=True)
        )
        bands = bands.assign(**_with_bounds(measure, Interval(*bounds)))
    # Under a budget in moves, seeds end after different numbers of games.
    complete = seeds == seeds.groupby("configuration").transform("max")
    described = configurations(runs).set_index("configuration")
    return bands[complete].reset_index().drop(columns="point").join(described, "configuration")


def games_to_reach(
    runs: pd.DataFrame, curves: pd.DataFrame, rates: Sequence[float] = (0.5, 0.8, 0.9, 0.95)
) -> pd.DataFrame:
    """The games until a block first wins at each rate. The mean is given only if every seed got there."""
    rows, curves = [], whole_blocks(curves)
    curves = curves[curves["games"] >= _FEWEST_GAMES]
    boards = runs.set_index("name").reindex(columns=["board"])["board"].astype(object).fillna("4x4")
    wins = pd.Series(np.nan, curves.index)
    for board, own in curves.groupby(curves["name"].map(boards)):
        wins[own.index] = own[win_rate(pd.DataFrame({"board": [board]}))]
    known = set(curves.loc[wins.notna(), "name"])
    firsts = {rate: curves[wins >= rate].groupby("name")["episode"].min().to_dict() for rate in rates}
    for name, seeds in _configurations(runs):
        for rate in rates if seeds[0]["name"] in known else ():
            games = [firsts[rate][seed["name"]] for seed in seeds if seed["name"] in firsts[rate]]
            interval = intervals.mean_interval(games) if len(games) == len(seeds) else Interval(*[np.nan] * 3)
            rows.append((name, rate, len(seeds), len(games), *interval))
    return pd.DataFrame(
        rows, columns=["configuration", "win_rate", "seeds", "reached", "games", "low", "high"]
    )
