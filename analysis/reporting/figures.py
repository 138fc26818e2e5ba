"""Which figures a report has."""

from collections.abc import Iterator, Sequence

import pandas as pd

from td2048.analysis import plots, statistics
from td2048.analysis.figures.canvas import Figure
from td2048.analysis.figures.effects import is_numeric
from td2048.analysis.reading.frames import labelled
from td2048.analysis.reading.tiles import boards_in, shown_win_columns
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.tables import search_tables
from td2048.config.columns import digest_column
from td2048.config.patterns import Pattern, weight_bytes
from td2048.engine.network.tuples import name_of
from td2048.storage.run_record import RunRecord, Status
from td2048.units import size

_MOST_TUPLE_SETS = 12
_MOST_MARKS = 25
_LEAST_POINTS = 20  # Of a curve.


def figures_of(comparison: StoredComparison, x: str) -> Iterator[tuple[str, Figure]]:
    """Each figure that has something to show, with the name of its files. `x` is the axis of the curves."""
    runs, ranking, records = comparison.ranked_runs, comparison.ranking, comparison.records
    changes = {name: _alpha_changes(record) for name, record in records.items()}
    if len(curves := comparison.curves_in_blocks(_LEAST_POINTS)) and curves["name"].isin(runs["name"]).any():
        trainings = _for_curves(
            comparison, [key for key in comparison.grid.varying if key.startswith("eval.")]
        )
        renamed = zip(trainings["configuration"], runs["configuration"][trainings.index], strict=True)
        own_changes = {name: changes.get(full_name, []) for name, full_name in renamed}
        bands = _after_init(statistics.curve_bands(trainings, curves), trainings)
        yield "curves", plots.plot_curves(bands, None, own_changes, x)
    if len(
        tests := comparison.tests[comparison.tests["name"].isin(runs.loc[runs["eval.every"].notna(), "name"])]
    ):
        tested = _for_curves(comparison, [])
        yield (
            "tests",
            plots.plot_curves(_after_init(statistics.curve_bands(tested, tests), tested), None, changes),
        )
    if len(ranking):
        if ranking["seeds"].sum() > 1:
            yield "ranking", plots.plot_ranking(ranking, runs)
        if len(ranking.dropna(subset=shown_win_columns(ranking))):
            yield "top_tiles", plots.plot_top_tiles(ranking)
        ours = comparison.whole_ranking[comparison.whole_ranking["is_run"]]
        keys = [key for key in comparison.grid.varying if ours[key].nunique(dropna=False) > 1]
        if keys:
            yield "effects", plots.plot_effects(ours, [key for key in keys if is_numeric(ours, key)] or keys)
        if len(keys) > 1:
            across, down = sorted(keys, key=lambda key: -ours[key].nunique())[:2]
            yield "heat_map", plots.plot_heat_map(ours, down, across)
    board = boards_in(runs)[-1]
    if records:
        yield (
            "tuples",
            plots.plot_tuples(_tuple_sets([record.config.pattern for record in records.values()]), board),
        )
    for number, shapes in search_tables.round_drawings(comparison.only_sweep.rungs).items():
        yield f"round_{number}", plots.plot_tuples(shapes, board)


def _for_curves(comparison: StoredComparison, test_keys: Sequence[str]) -> pd.DataFrame:
    """The runs to draw, labelled by their curves. Those that differ only in the `test_keys` share one."""
    runs = comparison.ranked_runs
    without_tests = dict.fromkeys([*test_keys, *filter(None, map(digest_column, test_keys))])
    alike = labelled(runs.drop(columns="configuration").assign(**without_tests))
    names = alike["configuration"] if test_keys else runs["configuration"]
    # An unfinished run has a curve of its own, so that it does not bend the curve of the other seeds.
    is_whole = runs["status"].isin([Status.FINISHED, Status.LOG])
    apart = runs["configuration"] + " seed=" + runs["seed"].astype(str) + " (" + runs["status"] + ")"
    alike["configuration"] = names.where(is_whole, apart)
    return alike[~(alike.duplicated(["configuration", "seed", "init_digest"]) & bool(test_keys))]


def _after_init(bands: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Move each curve of a run with `init` to the right, by the training that those weights had already."""
    earlier = runs[["init_games", "init_moves"]].astype(float).groupby(runs["configuration"]).mean().fillna(0)
    games, moves = (bands["configuration"].map(earlier[name]) for name in earlier)
    return bands.assign(
        episode=bands["episode"] + games,
        phase_start=bands["phase_start"] + games,
        train_moves=bands["train_moves"] + moves,
    )


def _alpha_changes(record: RunRecord) -> list[int]:
    """The games after which a run's alpha jumps. A schedule that jumps all the time gets no marks."""
    starts = [0, *(games for games, _ in record.phase_starts)]
    changes = []
    for phase, start, end in zip(
        record.config.phases, starts, [*starts[1:], record.train_games or 0], strict=False
    ):
        games = end - start
        jumps = phase.schedule.jumps(min(games, phase.tc_after or games))
        if len(jumps) <= _MOST_MARKS:
            changes += [start + jump for jump in jumps]
        if phase.tc_after and phase.tc_after < games:
            changes.append(start + phase.tc_after)
    return [change + (record.parent.games if record.parent else 0) for change in changes]


def _tuple_sets(patterns: Sequence[Pattern]) -> dict[str, list[str]]:
    """The tuples of each distinct pattern, under a title."""
    sets = {}
    for pattern in list(dict.fromkeys(patterns))[:_MOST_TUPLE_SETS]:
        symmetry = "symmetric" if pattern.symmetric else "not symmetric"
        title = f"{pattern.name}: {size(weight_bytes(pattern.tuples))} of weights, {symmetry}"
        while title in sets:  # Two different patterns may have been given one name.
            title += " "
        sets[title] = list(map(name_of, pattern.tuples))
    return sets
