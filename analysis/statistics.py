"""Estimates with 95% confidence intervals, for each configuration among some runs.

A configuration is the runs that differ only in their seed. Its interval comes from one mean for each run.
The games of several seeds are never pooled, since that would hide how much training varies from seed to seed.
"""

from collections.abc import Sequence

import pandas as pd

from td2048.analysis.comparing.comparison import Comparison
from td2048.analysis.comparing.curves import Curve, bands_of, games_until
from td2048.analysis.comparing.estimates import (
    DIFFERENCE_COLUMNS,
    ranking_of,
    table_of_differences,
)
from td2048.analysis.reading.frames import rows_of
from td2048.analysis.reading.tiles import win_columns_in
from td2048.config.parsers import checked_argument, choice
from td2048.deciding.configurations import Grid, label_of
from td2048.deciding.samples import samples_of

__all__ = ["compare", "curve_bands", "games_to_reach", "rank"]


def rank(runs: pd.DataFrame) -> pd.DataFrame:
    """Rank configurations by their mean test score, or by the `measure` of their sweep.

    Args:
        runs: The table of `load_runs` or `sweep`. A run that diverged counts as a score of 0.
            Other runs without a score are left out.

    Returns:
        A row for each configuration, best first. If there are several sizes of board, or lengths of training,
        each has its own stretch of rows. After a tuning, only the winners are ranked, on their fresh seeds.
        The columns are:

            - `configuration`: Its label, such as "alpha=0.1". Each key that varies also has a column.
            - `seeds`: Its number of runs.
            - `mean_score`, and `win_1024` to `win_65536`: The means over its runs.
            - `mean_score_low`, `mean_score_high` and so on: The bounds of each 95% interval.
            - `interval_over`: "seeds", or with a single run "test games" or "training games". Such an
              interval leaves out how much training varies from seed to seed.
            - `train_games`, `init_games`, `scored_games`, `scored_on`, `board`, `optimum`: As in `load_runs`.
              The counts of games are means over its runs.
            - `scored_from`: Its `eval.starts`, or 0 for whole games. Each value has its own stretch of rows.
            - `is_run`: False for another program's log.

    Example:
        >>> from td2048.analysis import statistics
        >>> runs = td2048.sweep({"alpha": [0.1, 0.01], "seed": range(3)}, pattern="2x4", episodes=300)
        >>> statistics.rank(runs)[["configuration", "seeds", "interval_over"]]
          configuration  seeds interval_over
        0     alpha=0.1      3         seeds
        1    alpha=0.01      3         seeds
    """
    comparison = Comparison(rows_of(runs))
    return ranking_of(comparison, comparison.samples, win_columns_in(runs))


def compare(runs: pd.DataFrame, baseline: str, measure: str = "mean_score") -> pd.DataFrame:
    """Compare each configuration with a baseline.

    The intervals are widened (by Bonferroni's method) so that all of them hold together with 95%
    confidence. So the more configurations are compared, the wider each gets.

    The whole table of a sweep with `tune` or seeds=auto gives that sweep's own verdicts, if the baseline is its
    own. Otherwise the seeds that chose a winner are left out, and the intervals allow for the checks of seeds=auto.

    Args:
        runs: The table of `load_runs` or `sweep`.
        baseline: The label of one configuration, as `rank` shows it. Or KEY=VALUE words that match several,
            such as "idea=null". Each other configuration is then compared with the one that shares its other keys.
        measure: "mean_score", or a win rate such as "win_2048".

    Returns:
        A row for each other configuration on the baseline's board, best first, with these columns:

            - `configuration`: Its label.
            - `difference`: Its mean minus that of the baseline.
            - `low`, `high`: The bounds of the interval of that difference.
            - `verdict`: "higher", "lower", "cannot be told from noise" if the interval covers zero, or
              "identical" if the weights are the same. With one seed it is "no interval", unless the two are tests
              of the same network.
            - `baseline`: The label of the row's baseline. This column is there unless you gave a whole label.

    Example:
        >>> from td2048.analysis import statistics
        >>> runs = td2048.sweep({"alpha": [0.1, 0.01], "seed": range(3)}, pattern="2x4", episodes=300)
        >>> statistics.compare(runs, baseline="alpha=0.01")[["configuration", "verdict"]]
          configuration verdict
        0     alpha=0.1  higher
    """
    checked_argument("measure", measure, choice("mean_score", *win_columns_in(runs)))
    comparison = Comparison(rows_of(runs), str(baseline).split())
    table = table_of_differences(comparison, comparison.differences(measure))
    is_label = baseline in map(label_of, comparison.samples)
    return table[DIFFERENCE_COLUMNS if is_label else [*DIFFERENCE_COLUMNS, "baseline"]]


def curve_bands(runs: pd.DataFrame, curves: pd.DataFrame, x: str = "games") -> pd.DataFrame:
    """Average the learning curves of each configuration over its seeds, for `plots.plot_curves`.

    Seeds are averaged at equal values of `x`. A curve has at most 125 points, and ends with its shortest seed.

    Args:
        runs: The table of `load_runs` or `sweep`.
        curves: The table of `load_curves`, or of `load_tests`, for those runs.
        x: The horizontal axis that is to be drawn: "games", "moves" or "seconds".

    Returns:
        A row for each point of each configuration's curve, with these columns:

            - `configuration`: Its label. Each key that varies also has a column.
            - `episode`, `train_moves`, `seconds`: The training up to that point. `axis` has `x`.
            - `phase`, `phase_start`: The phase of that point, and the games before that phase.
            - `seeds`: The number of runs.
            - `mean_score`, and `win_1024` to `win_65536`: The means over those runs.
            - `mean_score_low`, `mean_score_high` and so on: The bounds of each 95% interval.
            - `board`, `optimum`, `is_run`: As in `rank`.

    Example:
        >>> from td2048.analysis import statistics
        >>> runs = td2048.sweep({"seed": range(3)}, pattern="2x4", episodes=300)
        >>> bands = statistics.curve_bands(runs, td2048.load_curves(runs["path"], block=100))
        >>> bands["episode"].tolist(), bands["seeds"].tolist()
        ([100.0, 200.0, 300.0], [3, 3, 3])
    """
    grid = Grid(rows_of(runs))
    return bands_of([Curve.of(grid, run, own) for run, own in grid.runs_and_configurations], curves, x)


def games_to_reach(
    runs: pd.DataFrame, curves: pd.DataFrame, rates: Sequence[float] = (0.5, 0.8, 0.9, 0.95)
) -> pd.DataFrame:
    """Estimate how many training games each configuration needs before it wins so often.

    A block's win rate is taken to hold at its middle, and the curve to be straight from one block to the next.

    Args:
        runs: The table of `load_runs` or `sweep`.
        curves: The table of `load_curves` for those runs.
        rates: The win rates to ask about. A win is the tile 2048, or a smaller one on a small board.

    Returns:
        A row for each configuration and each of the rates, with these columns:

            - `configuration`: Its label.
            - `win_rate`: The rate.
            - `seeds`, `reached`: Its number of runs, and how many of them got there.
            - `games`: The mean number of games that they took, or NaN unless all got there.
            - `low`, `high`: The bounds of its 95% interval.

    Example:
        >>> from td2048.analysis import statistics
        >>> runs = td2048.sweep({"seed": range(3)}, pattern="2x4", episodes=300)
        >>> curves = td2048.load_curves(runs["path"])
        >>> statistics.games_to_reach(runs, curves, rates=[0.5])[["win_rate", "seeds", "reached"]]
           win_rate  seeds  reached
        0       0.5      3        0
    """
    return games_until(samples_of(Grid(rows_of(runs))), curves, rates)
