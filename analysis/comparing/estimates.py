"""The results of a comparison as pandas tables, which the public functions return and the report's tables show."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from td2048.analysis.comparing.comparison import Comparison
from td2048.analysis.reading.frames import key_columns_of
from td2048.config.key_names import Keys
from td2048.config.measures import SCORE
from td2048.deciding.configurations import Configuration, label_of
from td2048.deciding.differences import Differences, estimate
from td2048.deciding.intervals import Interval
from td2048.deciding.pairing import by_length
from td2048.deciding.samples import Samples
from td2048.storage.run_record import Status

DIFFERENCE_COLUMNS = ["configuration", "difference", "low", "high", "verdict"]
COSTS = ("memory_bytes", "train_seconds")

_WORTH_DRAWING = 1.5  # The ratio of the highest cost to the lowest.


def with_bounds(measure: str, interval: Interval) -> dict[str, Any]:
    """The three columns of an estimate."""
    return {measure: interval.mean, f"{measure}_low": interval.low, f"{measure}_high": interval.high}


def ranking_of(comparison: Comparison, samples: Samples, win_columns: Sequence[str]) -> pd.DataFrame:
    """The table of `statistics.rank`, for the configurations that have these samples."""
    grid = comparison.grid
    optima = {own: run.get("optimum") for own, run in zip(grid.of_runs, grid.runs, strict=True)}
    rows = []
    for own in itertools.chain(*comparison.ranked(samples)):
        seeds = samples[own]
        row = {"configuration": label_of(own), **key_columns_of(grid, own), "seeds": len(seeds)}
        row["interval_over"] = "seeds" if len(seeds) > 1 else f"{seeds[0].scored_on} games"
        for measure in (SCORE, *win_columns):
            row |= with_bounds(measure, estimate(seeds, measure))
        totals = np.mean([(seed.train_games, seed.init_games, seed.games) for seed in seeds], axis=0)
        row |= dict(zip(("train_games", "init_games", "scored_games"), totals, strict=True))
        row |= {"scored_on": seeds[0].scored_on, "board": own.board, "scored_from": own.starts or 0}
        row["optimum"] = math.nan if own.starts else optima[own] or math.nan
        rows.append(row | {"is_run": own in grid.all_keys})
    ranking = pd.DataFrame(
        rows, columns=None if rows else ["configuration", "seeds", SCORE, "board", "scored_from"]
    )
    # With a budget in moves, each seed plays another number of games, and `train_games` is their mean.
    ranking.attrs["games_vary"] = any(len({seed.train_games for seed in own}) > 1 for own in samples.values())
    return ranking.sort_values(
        ["board", "scored_from"], ascending=[False, True], kind="stable", ignore_index=True
    )


def table_of_differences(comparison: Comparison, differences: Differences) -> pd.DataFrame:
    """A row for each difference. Within each length, the largest comes first."""
    rows = []
    groups = [
        sorted(group, key=lambda own: np.nan_to_num(-differences[own].interval.mean, nan=np.inf))
        for group in by_length(differences, comparison.lengths)
    ]
    for own in itertools.chain(*groups):
        found = differences[own]
        baseline = found.baseline and label_of(found.baseline)
        rows.append(
            (
                label_of(own),
                *found.interval,
                found.verdict.value,
                baseline,
                found.seeds,
                found.seeds_needed,
                found.is_paired,
            )
        )
    return pd.DataFrame(rows, columns=[*DIFFERENCE_COLUMNS, "baseline", "seeds", "seeds_needed", "is_paired"])


def costs_of(ranking: pd.DataFrame, runs: Sequence[tuple[Keys, Configuration]]) -> pd.DataFrame:
    """Those rows of a ranking that have finished runs, with the means of their `weights` and their COSTS."""
    finished = [(run, label_of(own)) for run, own in runs if run["status"] == Status.FINISHED]
    costs = pd.DataFrame(
        [run for run, _ in finished], [name for _, name in finished], ["weights", *COSTS], float
    )
    return ranking.join(costs.groupby(level=0).mean(), "configuration", how="inner")


def costs_differ(costs: pd.DataFrame) -> bool:
    """Whether some configurations cost over half as much again as others."""
    return any(costs[cost].max() > _WORTH_DRAWING * costs[cost].min() for cost in COSTS)


def unbeaten(costs: pd.Series, results: pd.Series) -> NDArray[np.bool_]:
    """For each configuration, whether no other is better at no more cost, or as good at less."""
    return np.array(
        [
            not ((costs <= cost) & (results >= result) & ((costs < cost) | (results > result))).any()
            for cost, result in zip(costs, results, strict=True)
        ],
        bool,
    )
