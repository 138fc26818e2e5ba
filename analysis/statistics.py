"""Estimates with 95% confidence intervals, for each configuration among some runs.

A configuration is the runs that differ only in their seed. Its interval comes from one mean for each run.
The games of several seeds are never pooled, since that would hide how much training varies from seed to seed.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from td2048.analysis.comparing.comparison import Comparison
from td2048.analysis.comparing.estimates import (
    DIFFERENCE_COLUMNS,
    ranking_of,
    table_of_differences,
    with_bounds,
)
from td2048.analysis.reading.blocks import (
    LEAST_CURVE_POINTS,
    in_stretches,
    merged,
    require_axis,
    require_recorded,
    without_small_blocks,
)
from td2048.analysis.reading.frames import key_columns_of, label_of, rows_of
from td2048.analysis.reading.tiles import win_column, win_columns_in
from td2048.config.measures import RATES
from td2048.config.parsers import checked_argument, choice
from td2048.deciding import intervals
from td2048.deciding.configurations import Configuration, Grid
from td2048.deciding.intervals import Interval
from td2048.deciding.samples import sample_of
from td2048.storage.block_summaries import BLOCK
from td2048.storage.run_record import Status

__all__ = ["compare", "curve_bands", "games_to_reach", "rank"]


_CURVE_POINTS = 125
_FEWEST_GAMES = 50  # A win rate over fewer says too little about when it was reached.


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
    configuration_of = pd.Series(list(map(label_of, grid.of_runs)), runs["name"])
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
    bands = bands[has_all_seeds].reset_index().drop(columns="point").join(_described(grid), "configuration")
    return _with_phases(bands, curves, configuration_of)


def _described(grid: Grid) -> pd.DataFrame:
    """Each configuration's keys and board, by its label. `is_run` is False for logs and unfinished runs."""
    rows: dict[str, dict[str, object]] = {}
    for run, own in zip(grid.runs, grid.of_runs, strict=True):
        is_run = own in grid.all_keys and run["status"] == Status.FINISHED
        about = {"board": own.board, "optimum": run.get("optimum"), "is_run": is_run}
        rows.setdefault(label_of(own), key_columns_of(grid, own) | about)
    return pd.DataFrame(rows.values(), list(rows), dtype=object).astype({"optimum": float})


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
    curves = without_small_blocks(curves)
    curves = curves[curves["games"] >= _FEWEST_GAMES]
    boards = runs.set_index("name").reindex(columns=["board"])["board"].astype(object).fillna("4x4")
    wins = pd.Series(np.nan, curves.index)
    for board, own in curves.groupby(curves["name"].map(boards)):
        wins[own.index] = own[win_column(pd.DataFrame({"board": [board]}))]
    has_win_rates = set(curves.loc[wins.notna(), "name"])
    first_games = {
        rate: _first_crossings(curves.assign(wins=wins).dropna(subset="wins"), rate) for rate in rates
    }

    grid = Grid(rows_of(runs))
    names: dict[Configuration, list[str]] = {}
    for run, configuration in zip(grid.runs, grid.of_runs, strict=True):
        if sample_of(run):
            names.setdefault(configuration, []).append(run["name"])
    rows = []
    for configuration, seeds in names.items():
        if not has_win_rates.intersection(seeds):
            continue
        for rate in rates:
            games = [first_games[rate][seed] for seed in seeds if seed in first_games[rate]]
            interval = intervals.mean_interval(games) if len(games) == len(seeds) else intervals.UNKNOWN
            rows.append((label_of(configuration), rate, len(seeds), len(games), *interval))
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
