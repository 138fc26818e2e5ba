"""Which figures a report has."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from td2048.analysis import plots
from td2048.analysis.comparing.curves import Curve, bands_of
from td2048.analysis.comparing.estimates import costs_differ, costs_of
from td2048.analysis.comparing.leads import Point
from td2048.analysis.comparing.trials import sampled_values
from td2048.analysis.figures.canvas import Figure, layout, using_layout
from td2048.analysis.figures.costs import plot_costs
from td2048.analysis.figures.differences import MOST_SERIES, plot_differences
from td2048.analysis.figures.effects import is_numeric, suits_log_axis
from td2048.analysis.figures.leads import Lead, plot_leads
from td2048.analysis.figures.logs import plot_logs
from td2048.analysis.figures.ranking import draw_ranking
from td2048.analysis.figures.styles import factors
from td2048.analysis.figures.trials import Dot, plot_trials
from td2048.analysis.figures.tuple_drawings import in_parts
from td2048.analysis.reading.blocks import LEAST_CURVE_POINTS
from td2048.analysis.reading.frames import Row, key_columns_of, rows_of
from td2048.analysis.reading.tiles import shown_win_columns
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.reporting.wording import capitalised
from td2048.analysis.tables import search_tables
from td2048.config.key_names import Keys, is_arm
from td2048.config.labels import label, recipe_label
from td2048.config.measures import start_suffix
from td2048.config.patterns import Pattern, weight_bytes
from td2048.deciding.configurations import Configuration, label_of
from td2048.deciding.differences import Difference
from td2048.deciding.halving import RUNG_LENGTHS
from td2048.deciding.pairing import by_length, other_keys, without
from td2048.deciding.samples import mean_of
from td2048.engine.network.tuples import name_of
from td2048.storage.run_record import RunRecord, Status
from td2048.units import size

_MOST_TUPLE_SETS = 12
_MOST_LEADS = 8
_MOST_PANELS_IN_A_COLUMN = 2
_MOST_MARKS = 25
_BLOCKS_TO_CUT = 250  # Curves over moves or seconds are cut anew from so many blocks, or more.


Figures = Iterator[tuple[str, Figure]]  # Each with the name of its files.


def figures_of(comparison: StoredComparison, x: str) -> Figures:
    """Each figure that has something to show. `x` is the axis of the curves.

    Of several lengths, most figures show only the longest. The leads and the effects show them all.
    """
    if comparison.grid.arms and comparison.has_chosen_baseline:
        yield from _of_arms(comparison)
    if comparison.log_checks:
        yield "logs_and_spread", plot_logs(comparison.log_checks)
    yield from _of_training(comparison, x)
    if len(comparison.ranking):
        yield from () if comparison.common_games else _of_leads(comparison)
        yield from _of_results(comparison)
        if comparison.searched_sides:
            yield from _numbered("trials", _of_search(comparison))
        elif sampled_values(comparison.grid):
            yield from _numbered("trials", _of_another_sweeper(comparison))
        else:
            yield from _of_keys(comparison)
    board, sweep = comparison.board, comparison.only_sweep
    drawings = {
        f"round_{number}": own
        for number, own in search_tables.round_drawings(sweep.rungs, sweep.measure).items()
    }
    if comparison.records:
        drawings = {
            "tuples": _tuple_sets([record.run.pattern for record in comparison.records.values()])
        } | drawings
    for name, sets in drawings.items():
        yield from _numbered(name, (plots.plot_tuples(part, board) for part in in_parts(sets, board)))


def _numbered(name: str, parts: Iterable[Figure]) -> Figures:
    """The parts of a figure that is too tall for one column."""
    return ((name if number == 1 else f"{name}_part_{number}", part) for number, part in enumerate(parts, 1))


def _of_arms(comparison: StoredComparison) -> Figures:
    of_each = {
        own: found for own, found in comparison.differences().items() if found.baseline and found.seeds
    }
    if not of_each:
        return
    longest = by_length(of_each, comparison.lengths)[-1]
    hidden = [*comparison.tune, *comparison.lengths]
    beside = [key for key in comparison.grid.varying if key not in (*comparison.grid.arms, *hidden)]
    if len({tuple(key for key in own.keys if key[0] in beside) for own in longest}) > MOST_SERIES:
        beside = []
    rows: dict[str, dict[str, Difference]] = {}
    for own in longest:
        series = label(key for key in own.shown_keys if key[0] in beside)
        rows.setdefault(label_of(own, [*hidden, *beside]), {})[series] = of_each[own]
    baselines = {label_of(of_each[own].baseline or own, [*hidden, *beside]) for own in longest}
    yield "differences", plot_differences(rows, baselines.pop() if len(baselines) == 1 else "the baseline")


def _of_training(comparison: StoredComparison, x: str) -> Figures:
    shorter = comparison.shorter
    runs = [(run, own) for run, own in comparison.ranked_runs if own not in shorter] or comparison.ranked_runs
    blocks = comparison.curves_in_blocks(LEAST_CURVE_POINTS if x == "games" else _BLOCKS_TO_CUT)
    test_keys = [key for key in comparison.grid.varying if key.startswith("eval.")]
    for starts, own_blocks in blocks.groupby(blocks["starts"].fillna(0).astype(int)):
        name = "curves" + start_suffix(starts)
        with using_layout(dataclasses.replace(layout(), starts=starts)):
            figures = list(
                _curves(
                    name,
                    comparison,
                    runs,
                    own_blocks.drop(columns="starts"),
                    test_keys,
                    "games" if starts else x,
                )
            )
        yield from figures
    tested = [(run, own) for run, own in runs if run.get("eval.every")]
    yield from _curves("tests", comparison, tested, comparison.tests, [], "games")


def _curves(
    name: str,
    comparison: StoredComparison,
    runs: Sequence[tuple[Keys, Configuration]],
    blocks: pd.DataFrame,
    hidden: Sequence[str],
    x: str,
) -> Figures:
    """Runs that differ only in the `hidden` keys were trained alike, and share a curve."""
    curves: dict[object, tuple[Curve, Keys]] = {}
    changes = {}
    for run, own in runs:
        shared = without(own, hidden)
        curve = Curve.of(comparison.grid, run, shared)
        if not curve.label:
            curve = curve._replace(label=recipe_label(run) or label([("pattern", run["pattern"])]))
        # An unfinished run has a curve of its own, so that it does not bend the curve of the other seeds.
        if run["status"] not in (Status.FINISHED, Status.LOG):
            curve = curve._replace(label=f"{label_of(own)} seed={run.get('seed')} ({run['status']})")
        elif own in comparison.records:
            changes[curve.label] = _alpha_changes(comparison.records[own])
        curves.setdefault(
            run["name"] if own.name else (curve.label, run["seed"], run["init_digest"]), (curve, run)
        )
    if blocks["name"].isin([run["name"] for run, _ in runs]).any():
        bands = bands_of([curve for curve, _ in curves.values()], blocks, x)
        if len(bands):
            bands = _after_init(bands, list(curves.values()))
            if layout().width:  # In a paper, the marks of phases and alphas would only distract.
                bands, changes = bands.drop(columns="phase_start"), {}
            yield name, plots.plot_curves(bands, None, changes)


def _of_leads(comparison: StoredComparison) -> Figures:
    hidden = [*comparison.tune, *comparison.lengths]
    of_each, training = comparison.differences(), comparison.leads
    tests: dict[Configuration, list[Point]] = {}
    longest = {}
    units = set()
    for own in itertools.chain(*by_length(of_each, comparison.lengths)):
        found = of_each[own]
        if found.baseline and found.seeds and (length := training.length_of(own, found.baseline)):
            tests.setdefault(without(own, hidden), []).append(Point(length.limit, found))
            longest[without(own, hidden)] = own, found.baseline
            units.add("moves" if length.counts_moves else "games")
    if len(units) != 1:
        return
    leads = {}
    settings: dict[str, Row] = {}
    for side in sorted(tests, key=lambda side: -tests[side][-1].found.interval.mean)[:_MOST_LEADS]:
        own, baseline = longest[side]
        leads[label_of(own, hidden)] = Lead(
            training.over_training(own, baseline, comparison.measure), tests[side]
        )
        # With the baseline among them, each keeps the colour that it has in the other figures.
        settings |= {
            label_of(each, hidden): key_columns_of(comparison.grid, without(each, hidden))
            for each in (baseline, own)
        }
    table = pd.DataFrame([{"configuration": name, **keys} for name, keys in settings.items()], dtype=object)
    yield "leads", plot_leads(leads, table, units.pop())


def _of_results(comparison: StoredComparison) -> Figures:
    ranking = comparison.at_full_length(comparison.ranking)
    if comparison.ranking["seeds"].sum() > 1:
        yield "ranking", draw_ranking(ranking, comparison.samples)
    if len(ranking.dropna(subset=shown_win_columns(ranking))):
        yield "top_tiles", plots.plot_top_tiles(ranking)
    if not comparison.common_games and costs_differ(costs := costs_of(ranking, comparison.ranked_runs)):
        yield "costs", plot_costs(costs)


def _of_keys(comparison: StoredComparison) -> Figures:
    """After tuning, the effects are those among the winners, and the candidates have a figure of their own."""
    everyone = comparison.whole_ranking[comparison.whole_ranking["is_run"]]
    # An effect is that of one key. Arms, and keys that only change together, have none of their own.
    alone = [factor.keys[0] for factor in factors(rows_of(everyone)) if len(factor.keys) == 1]
    keys = [key for key in comparison.grid.varying if key in alone and not is_arm(key)]
    compared = [key for key in keys if key not in comparison.lengths]
    if comparison.has_tuned:
        untuned = [key for key in other_keys(comparison.grid, comparison.tune) if key in compared]
        if untuned:
            winners = comparison.ranking.drop(columns=[key for key in compared if key not in untuned])
            yield from _effects("effects", winners, untuned)
        yield from _effects(
            "tuning" if untuned else "effects", everyone, [key for key in keys if key in comparison.tune]
        )
    else:
        yield from _effects("effects", everyone, compared or keys)
    if len(keys) > 1 and not comparison.grid.arms:
        # The length is either an axis of the map, or only the longest is drawn. So it is never averaged over.
        shown, axes = (
            (comparison.at_full_length(everyone), compared) if len(compared) > 1 else (everyone, keys)
        )
        across, down = sorted(axes, key=lambda key: -shown[key].nunique())[:2]
        figure = plots.plot_heat_map(shown, down, across)
        holds_for = ["in the tuning"] if comparison.has_tuned else []
        if len(shown) < len(everyone):
            holds_for.append(f"after {comparison.full_length}")
        title = ", ".join(holds_for)
        figure.axes[0].set_title(capitalised(title), fontsize=layout().font_size)
        yield "heat_map", figure


def _of_search(comparison: StoredComparison) -> Iterator[Figure]:
    for side in comparison.searched_sides[:_MOST_LEADS]:
        dots = [
            Dot(
                trial["keys"], result, RUNG_LENGTHS[rung], "recipe" in trial and rung == len(RUNG_LENGTHS) - 1
            )
            for trial in side.trials
            for rung, result in enumerate(trial["results"])
        ]
        titles = {key: key for key in side.keys}
        titles |= {
            key: f"{key} (explains {each.share:.0%})" for key, each in side.effects().items() if each.is_clear
        }
        log_keys = [key for key, span in side.ranges.items() if span.log]
        with using_layout(dataclasses.replace(layout(), measure=comparison.chosen_by)):
            figures = _trials_in_parts(
                sorted(dots, key=lambda dot: RUNG_LENGTHS.index(dot.series)), titles, log_keys, side.name
            )
        yield from figures


def _of_another_sweeper(comparison: StoredComparison) -> list[Figure]:
    ranked = [own for own in comparison.ranked()[-1] if own.keys]
    dots = [
        Dot(dict(own.keys), mean_of(comparison.samples[own], comparison.measure), is_winner=own == ranked[0])
        for own in ranked
    ]
    sampled = sampled_values(comparison.grid)
    log_keys = [key for key, values in sampled.items() if suits_log_axis(sorted(values))]
    keys = [key for key in comparison.grid.varying if any(key in dot.keys for dot in dots)]
    return _trials_in_parts(dots, {key: key for key in keys}, log_keys)


def _trials_in_parts(
    dots: Sequence[Dot], titles: Mapping[str, str], log_keys: Sequence[str], title: str = ""
) -> list[Figure]:
    return [
        plot_trials(dots, {key: titles[key] for key in keys}, log_keys, title)
        for keys in _panels(list(titles))
    ]


def _panels(keys: Sequence[str]) -> list[Sequence[str]]:
    """The keys of each figure, if each key has a panel. A column of a paper has room for only a few."""
    step = _MOST_PANELS_IN_A_COLUMN if layout().is_column else max(len(keys), 1)
    return [keys[first : first + step] for first in range(0, len(keys), step)]


def _effects(name: str, ranking: pd.DataFrame, keys: Sequence[str]) -> Figures:
    keys = [key for key in keys if is_numeric(ranking, key)] or keys
    return _numbered(name, (plots.plot_effects(ranking, part) for part in _panels(keys)))


def _after_init(bands: pd.DataFrame, runs: Sequence[tuple[Curve, Keys]]) -> pd.DataFrame:
    """Move each curve of a run with `init` to the right, by the training that those weights had already."""
    rows, labels = [run for _, run in runs], [curve.label for curve, _ in runs]
    earlier = (
        pd.DataFrame(rows, labels, ["init_games", "init_moves"], float).groupby(level=0).mean().fillna(0)
    )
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
        record.run.phases, starts, [*starts[1:], record.train_games or 0], strict=False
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
