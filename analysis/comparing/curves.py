"""Estimates from learning curves: their mean over the seeds, and the games until they reach a win rate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from td2048.analysis.comparing.estimates import with_bounds
from td2048.analysis.reading.blocks import (
    LEAST_CURVE_POINTS,
    in_stretches,
    merged,
    require_axis,
    require_recorded,
    without_small_blocks,
)
from td2048.analysis.reading.frames import key_columns_of
from td2048.analysis.reading.tiles import win_columns_in
from td2048.config.key_names import Keys
from td2048.config.measures import RATES, win_rate_of
from td2048.deciding import intervals
from td2048.deciding.configurations import Configuration, Grid, label_of
from td2048.deciding.intervals import Interval
from td2048.deciding.samples import Samples
from td2048.storage.block_summaries import BLOCK
from td2048.storage.run_record import Status

_CURVE_POINTS = 125
_FEWEST_GAMES = 50  # A win rate over fewer says too little about when it was reached.


class Curve(NamedTuple):
    """The curve that a run belongs to. `columns` has that curve's keys, its board, and whether it is of our runs."""

    run: str
    label: str
    columns: Keys

    @classmethod
    def of(cls, grid: Grid, run: Keys, own: Configuration) -> "Curve":
        """That of a run's configuration."""
        is_run = bool(run.get("mode")) and run["status"] == Status.FINISHED
        about = {"board": own.board, "optimum": run.get("optimum"), "is_run": is_run}
        return cls(run["name"], label_of(own), key_columns_of(grid, own) | about)


def bands_of(runs: Sequence[Curve], curves: pd.DataFrame, x: str = "games") -> pd.DataFrame:
    """The table of `statistics.curve_bands`."""
    configuration_of = pd.Series([each.label for each in runs], [each.run for each in runs], dtype=object)
    columns = {each.label: each.columns for each in reversed(runs)}
    described = pd.DataFrame(columns.values(), list(columns), dtype=object).astype({"optimum": float})
    curves = _whole_games(curves)
    require_axis(x)
    require_recorded(curves, x)
    points = (
        _aligned_points(curves, configuration_of)
        if x == "games"
        else _points_over(x, curves, configuration_of)
    )
    groups = (
        points.assign(variance=points["sd_score"] ** 2)
        .drop(columns="name")
        .groupby(["configuration", "point"], sort=False)
    )
    means, errors = groups.mean(), groups.sem()
    seeds, games = groups.size(), groups["games"].sum()
    bands = means.filter(["episode", "seconds"]).assign(train_moves=means.get("moves"), axis=x, seeds=seeds)
    for measure in ("mean_score", *win_columns_in(means)):
        is_fraction = measure in RATES
        if is_fraction:
            by_games = intervals.wilson_interval(means[measure], games)
        else:
            by_games = intervals.t_interval(means[measure], np.sqrt(means["variance"] / games), games - 1)
        by_seeds = intervals.widened_to(
            intervals.t_interval(means[measure], errors[measure], seeds - 1), by_games
        )
        chosen = [np.where(seeds > 1, several, one) for several, one in zip(by_seeds, by_games, strict=True)]
        interval = Interval(*(values.clip(0, 1 if is_fraction else None) for values in chosen))
        bands = bands.assign(**with_bounds(measure, interval))
    # With a budget in moves, seeds end after different numbers of games. The curve ends with the first of them.
    has_all_seeds = seeds == seeds.groupby("configuration").transform("max")
    bands = bands[has_all_seeds].reset_index().drop(columns="point").join(described, "configuration")
    return _with_phases(bands, curves, configuration_of)


def _whole_games(curves: pd.DataFrame) -> pd.DataFrame:
    """Games that began late score higher, so they are no part of a learning curve."""
    return curves[~(curves["starts"] > 0)] if "starts" in curves else curves


def _with_phases(bands: pd.DataFrame, curves: pd.DataFrame, configuration_of: pd.Series) -> pd.DataFrame:
    bands = bands.assign(phase=1, phase_start=0.0)
    if "phase" in curves:
        firsts = curves[curves["phase"] > 1].groupby(["name", "phase"]).head(1)
        groups = [firsts["name"].map(configuration_of), firsts["phase"]]
        for (name, phase), start in (firsts["episode"] - firsts["games"]).groupby(groups).mean().items():
            is_later = (bands["configuration"] == name) & (bands["episode"] > start)
            bands.loc[is_later, ["phase", "phase_start"]] = phase, start
    return bands


def _points_over(x: str, curves: pd.DataFrame, configuration_of: pd.Series) -> pd.DataFrame:
    """Each run's games in stretches of moves or seconds that are the same for all seeds of a configuration."""
    known = curves[curves["name"].isin(configuration_of.index)].dropna(subset=x)
    points = []
    for configuration, blocks in known.groupby(known["name"].map(configuration_of), sort=False):
        seeds = dict(list(blocks.groupby("name", sort=False)))
        firsts, lasts = blocks.groupby("name").head(1), blocks.groupby("name").tail(1)
        # Where a run has lost its first games, it is not known at what point its first block began.
        start = firsts[x].where(firsts["episode"] > firsts["games"], 0).max()
        suitable = np.clip(lasts["episode"].min() // BLOCK, LEAST_CURVE_POINTS, _CURVE_POINTS)
        ends = np.linspace(start, lasts[x].min(), 1 + min(suitable, *map(len, seeds.values())))
        for name, curve in seeds.items() if start < ends[-1] else ():
            own = in_stretches(curve, x, ends).rename_axis("point").reset_index()
            points.append(own.assign(name=name, configuration=configuration))
    return pd.concat(points, ignore_index=True) if points else known[:0].assign(configuration="", point=0)


def _aligned_points(curves: pd.DataFrame, configuration_of: pd.Series) -> pd.DataFrame:
    """Each run's blocks, merged into points that are numbered alike for all seeds of a configuration."""
    blocks = without_small_blocks(curves[curves["name"].isin(configuration_of.index)])
    configuration = blocks["name"].map(configuration_of)
    # Blocks are numbered by their games, not counted, since a run may have lost its first ones.
    size = blocks.groupby("name")["episode"].diff().groupby(configuration).transform("median")
    in_blocks = blocks["episode"] / size.fillna(blocks["episode"])
    # A last block that has absorbed a few games keeps its number. The 0.01 allows for counts that a log has rounded.
    number = np.floor(in_blocks + 0.01).clip(lower=1) - 1
    repeats_last_number = number.groupby(blocks["name"]).diff().eq(0)  # A last block that is a little short.
    number = number.mask(repeats_last_number, number + 1)
    blocks_per_point = number.groupby(configuration).transform("max") // _CURVE_POINTS + 1
    points = merged(blocks, number // blocks_per_point)
    return points.assign(configuration=points["name"].map(configuration_of))


def games_until(
    samples: Samples, curves: pd.DataFrame, rates: Sequence[float] = (0.5, 0.8, 0.9, 0.95)
) -> pd.DataFrame:
    """The table of `statistics.games_to_reach`."""
    curves = without_small_blocks(_whole_games(curves))
    curves = curves[curves["games"] >= _FEWEST_GAMES]
    wins_of_board = {
        board: curves.assign(wins=curves[win_rate_of(board)]).dropna(subset="wins")
        for board in {own.board for own in samples}
    }
    has_wins = {board: set(wins["name"]) for board, wins in wins_of_board.items()}
    crossings = {
        (board, rate): _first_crossings(wins, rate) for board, wins in wins_of_board.items() for rate in rates
    }
    rows = []
    for own, seeds in samples.items():
        for rate in rates if any(seed.name in has_wins[own.board] for seed in seeds) else ():
            first_games = crossings[own.board, rate]
            games = [first_games[seed.name] for seed in seeds if seed.name in first_games]
            interval = intervals.mean_interval(games) if len(games) == len(seeds) else intervals.UNKNOWN
            rows.append((label_of(own), rate, len(seeds), len(games), *interval))
    return pd.DataFrame(
        rows, columns=["configuration", "win_rate", "seeds", "reached", "games", "low", "high"]
    )


def _first_crossings(curves: pd.DataFrame, rate: float) -> dict[str, float]:
    """For each run whose column `wins` reaches the rate, the game at which its curve first does."""
    names, middle = curves["name"], curves["episode"] - curves["games"] / 2
    # A curve starts from no wins at game 0. If its first games are missing, nothing is known before its first block.
    start = middle.where(curves["episode"] > curves["games"], 0)
    middle_before = middle.groupby(names).shift().fillna(start)
    wins_before = curves["wins"].groupby(names).shift().fillna(0)
    part_of_step = ((rate - wins_before) / (curves["wins"] - wins_before)).fillna(0)
    crossing = middle_before + part_of_step * (middle - middle_before)
    return dict(crossing[curves["wins"] >= rate].groupby(names).first())
