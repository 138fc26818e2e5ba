"""Which tables a report has."""

import dataclasses
from collections.abc import Callable, Iterator

import pandas as pd

from td2048.analysis import statistics
from td2048.analysis.comparing.estimates import table_of_differences
from td2048.analysis.reading.frames import label_of
from td2048.analysis.reading.tiles import win_column
from td2048.analysis.reporting.notes import meaning_of_plus_minus
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.tables import report_tables, search_tables
from td2048.analysis.tables.table import Table
from td2048.config.columns import DEFAULTS, acts, is_inherited, key_columns
from td2048.config.keys import RunConfig
from td2048.config.schema import format_value
from td2048.deciding.differences import Verdict

Rename = Callable[[str], str]

_LEAST_BLOCKS = 5  # For "games needed". Smaller blocks would reach a win rate too early, by luck.
_ALWAYS_NAMED = ("pattern", "mode", "alpha")  # A reader wants to know these even if they have their defaults.


def _renamed(frame: pd.DataFrame, rename: Rename) -> pd.DataFrame:
    labels = frame.filter(["configuration", "baseline", "setting"])
    return frame.assign(**{name: labels[name].map(rename, na_action="ignore") for name in labels})


def tables_of(comparison: StoredComparison, rename: Rename) -> dict[str, Table]:
    """Each table that has something to show, by the name of its files."""
    tables = {}
    if (published := comparison.against_published()) is not None:
        tables["published"] = (report_tables.published_table(_renamed(published, rename)), comparison.ranking)
    if len(comparison.ranking):
        tables |= {name: (table, basis) for name, table, basis in _of_scores(comparison, rename)}
    held_fixed = _held_fixed(comparison)
    finished = {name: _with_context(*each, comparison, held_fixed) for name, each in tables.items()}
    if rungs := comparison.only_sweep.rungs:
        finished["heats"] = search_tables.rungs_table(rungs)
    if len(comparison.problems):
        finished["problems"] = report_tables.problems_table(comparison.problems)
    return finished


def _of_scores(comparison: StoredComparison, rename: Rename) -> Iterator[tuple[str, Table, pd.DataFrame]]:
    """The tables of scores, each with its name, and the ranking of the configurations that it is about."""
    ranking, whole = comparison.ranking, comparison.whole_ranking
    shown = _renamed(ranking, rename)
    yield "ranking", report_tables.ranking_table(shown), ranking
    yield "intervals", report_tables.intervals_table(shown), ranking
    for measure, grid_name, differences_name in (
        ("mean_score", "grid", "score_differences"),
        (win_column(comparison.runs), "grid_wins", "win_differences"),
    ):
        if not ranking[measure].max() > 0:
            continue
        if grid := report_tables.grid_table(whole, measure, rename):
            yield grid_name, grid, whole
        if comparison.has_verdicts_on(measure) and (found := comparison.differences(measure)):
            numbers = table_of_differences(found, comparison.samples)
            compared = ranking[
                ranking["configuration"].isin([*numbers["configuration"], *numbers["baseline"]])
            ]
            adds_seeds, is_race = comparison.margin is not None, bool(comparison.state.race)
            table = report_tables.differences_table(_renamed(numbers, rename), measure, adds_seeds, is_race)
            yield differences_name, table, compared if len(compared) else ranking
    if comparison.has_tuned:
        table = report_tables.tuning_table(whole, _results_of_tuning(comparison, rename), rename)
        yield "tuning", table, whole
    games_needed = statistics.games_to_reach(
        comparison.ranked_runs, comparison.curves_in_blocks(_LEAST_BLOCKS)
    )
    if games_needed["reached"].any():
        yield (
            "games_to_reach",
            report_tables.games_needed_table(_renamed(games_needed, rename), shown),
            ranking,
        )


def _results_of_tuning(comparison: StoredComparison, rename: Rename) -> dict[str, str]:
    results = {}
    for side, race in comparison.state.tunings.items():
        results[label_of(comparison.state.winners[side])] = "chosen"
        for own, found in race.differences.items():
            is_twin = found.verdict == Verdict.IDENTICAL and found.baseline
            twin = f" to {rename(label_of(found.baseline))}" if is_twin and found.baseline else ""
            results.setdefault(label_of(own), found.verdict + twin)
    return results


def _with_context(
    table: Table, ranking: pd.DataFrame, comparison: StoredComparison, held_fixed: str
) -> Table:
    """The table with what is behind its numbers, what ± is, and what was held fixed."""
    if not len(ranking):
        return table
    has_plus_minus = any("±" in cell for row in table.rows for cell in row)
    plus_minus = meaning_of_plus_minus(comparison) if has_plus_minus else ""
    caption = f"{table.caption} {report_tables.basis(ranking)}".strip()
    return dataclasses.replace(table, caption=caption, context=f"{plus_minus} {held_fixed}".strip())


def _held_fixed(comparison: StoredComparison) -> str:
    """A sentence on the keys that all runs share. It is empty if there are only logs."""
    if not comparison.records:
        return ""
    shared = shared_keys(comparison)
    shared.pop("pattern.tuples", None)  # The name of the pattern stands for them.
    fixed = [
        f"{name}={value}"
        for name, value in shared.items()
        if name in _ALWAYS_NAMED or value != format_value(DEFAULTS.get(name))
    ]
    return f"Held fixed: {', '.join([*fixed, 'and the other settings at their defaults'])}."


def shared_keys(comparison: StoredComparison) -> dict[str, str]:
    """The keys that have one and the same value wherever they act, apart from the seed and those that are null."""
    runs = [record.keys for record in comparison.records.values()]
    shared = {}
    for name in key_columns(runs[0] if runs else []):
        values = {run.get(name) for run in runs if acts(run, name) or name not in RunConfig.conditions()}
        is_shown = name not in ("seed", "code", *comparison.grid.varying) and not all(
            is_inherited(run, name) for run in runs
        )
        if is_shown and len(values) == 1 and None not in values:
            shared[name] = format_value(*values)
    return shared
