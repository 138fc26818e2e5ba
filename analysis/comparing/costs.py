"""What configurations cost in memory and in training time, and which of them are worth it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from td2048.analysis.reading.frames import label_of
from td2048.config.key_names import Keys
from td2048.deciding.configurations import Configuration
from td2048.storage.run_record import Status

COSTS = ("memory_bytes", "train_seconds")

_WORTH_DRAWING = 1.5  # The ratio of the highest cost to the lowest.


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
