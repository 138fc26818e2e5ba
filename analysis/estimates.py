"""The score or win rate of one configuration, with its interval, from the rows of its runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from td2048.analysis.reading.blocks import without_small_blocks
from td2048.analysis.reading.entries import SCORE_COLUMNS
from td2048.analysis.reading.frames import Row, labelled, rows_of, with_types
from td2048.analysis.reading.tiles import ALL_WIN_COLUMNS
from td2048.deciding import intervals
from td2048.deciding.intervals import Interval
from td2048.storage.run_record import Status, is_divergence

Seeds = Sequence[Row]  # The rows of `load_runs` that belong to one configuration.


def has_diverged(runs: pd.DataFrame) -> pd.Series:
    """For each run, whether it failed because its weights diverged."""
    if "error" not in runs:
        return pd.Series(False, runs.index)
    return (
        (runs["status"] == Status.FAILED)
        & runs["error"].map(is_divergence).astype(bool)
        & runs["mode"].notna()
    )


def with_diverged_as_zero(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs, where those that diverged have a score of 0. Leaving them out would flatter their configuration."""
    diverged = has_diverged(runs)
    if not diverged.any() or runs["mean_score"].isna().all():
        return runs
    runs = with_types(runs, {"scored_on": object, "scored_games": float, "train_games": float})
    runs.loc[diverged, [name for name in SCORE_COLUMNS if name in runs]] = 0.0
    runs.loc[diverged, "scored_on"] = "test"
    runs.loc[diverged, "scored_games"] = runs["eval.games"].astype(float).clip(lower=2)[diverged]
    planned_games = runs.filter(regex=r"^(phase\d\.)?episodes$").astype(float).sum(axis=1, min_count=1)
    runs.loc[diverged, "train_games"] = planned_games[diverged]
    return runs


def seeds_of_each_configuration(runs: pd.DataFrame) -> dict[str, list[Row]]:
    """The runs that have a score, by the label of their configuration."""
    groups: dict[str, list[Row]] = {}
    scored = with_diverged_as_zero(labelled(runs)).dropna(subset="mean_score")
    for row in rows_of(scored, missing=np.nan):
        groups.setdefault(row["configuration"], []).append(row)
    return groups


def board_of(seeds: Seeds) -> str:
    """The size of a configuration's board. A log does not say, and is taken to be of 4x4."""
    board = seeds[0].get("board")
    return board if isinstance(board, str) else "4x4"


def over_games(seeds: Seeds, measure: str, level: float = 0.95) -> Interval:
    """The interval that the limited number of games would leave, if the seeds did not differ at all."""
    mean = float(np.mean([run[measure] for run in seeds]))
    games = sum(run["scored_games"] for run in seeds)
    if measure in ALL_WIN_COLUMNS:
        return intervals.wilson_interval(mean, games, level)
    variance = np.mean([run["sd_score"] ** 2 for run in seeds])
    return intervals.t_interval(mean, np.sqrt(variance / games), games - 1, level)


def estimate(seeds: Seeds, measure: str, level: float = 0.95) -> Interval:
    """The interval over the seeds if there are several, and otherwise over the one run's games."""
    if len(seeds) == 1:
        return over_games(seeds, measure, level)
    over_seeds = intervals.mean_interval([seed[measure] for seed in seeds], level)
    mean, low, high = intervals.widened_to(over_seeds, over_games(seeds, measure, level))
    if measure in ALL_WIN_COLUMNS:
        return Interval(mean, max(low, 0), min(high, 1))
    return Interval(mean, low, high)


def scored_on_training(runs: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """The runs, where logs and finished runs without test games get the scores of their last training block."""
    runs = with_types(runs, {"scored_on": object, "scored_games": float})
    last_blocks = without_small_blocks(curves).groupby("name").tail(1).set_index("name")
    has_ended = runs["status"].isin([Status.FINISHED, Status.LOG])
    is_untested = has_ended & runs["mean_score"].isna() & runs["name"].isin(last_blocks.index)
    scores = [name for name in SCORE_COLUMNS if name in runs and name in last_blocks]
    blocks = last_blocks.loc[runs.loc[is_untested, "name"], [*scores, "games"]]
    runs.loc[is_untested, [*scores, "scored_games"]] = blocks.to_numpy(float)
    runs.loc[is_untested, "scored_on"] = "training"
    return runs
