"""Figures. Each takes the estimates of `statistics`, so it shows the same numbers as the tables.

Each returns a matplotlib Figure. A notebook shows it by itself, and its method `savefig` writes it to a
file.
"""

import pandas as pd

from td2048.analysis.comparing.comparison import Comparison
from td2048.analysis.figures.canvas import (
    Figure,
)
from td2048.analysis.figures.curves import plot_curves
from td2048.analysis.figures.effects import plot_effects, plot_heat_map
from td2048.analysis.figures.ranking import draw_ranking, plot_top_tiles
from td2048.analysis.figures.tuple_drawings import plot_tuples
from td2048.analysis.reading.frames import rows_of

__all__ = ["plot_curves", "plot_effects", "plot_heat_map", "plot_ranking", "plot_top_tiles", "plot_tuples"]


def plot_ranking(ranking: pd.DataFrame, runs: pd.DataFrame) -> Figure:
    """Draw each configuration's mean score and win rate, with their intervals and a mark for each seed.

    Args:
        ranking: The table of `statistics.rank`. Its first 30 rows are drawn.
        runs: The table of runs that it was made from.

    Returns:
        A matplotlib Figure.

    Example:
        >>> from td2048.analysis import plots, statistics
        >>> runs = td2048.sweep({"alpha": [0.1, 0.01], "seed": range(3)}, pattern="2x4", episodes=300)
        >>> figure = plots.plot_ranking(statistics.rank(runs), runs)
    """
    comparison = Comparison(rows_of(runs))
    return draw_ranking(ranking, {**comparison.tuning_samples, **comparison.samples})
