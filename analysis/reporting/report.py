"""A report: one comparison of runs, as text for the terminal and as a page with its tables and figures.

`comparison.py` has its numbers, `report_figures.py` its figures, and `answer.py` and `report_notes.py`
its sentences.
"""

import dataclasses
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from td2048.analysis import plots, statistics
from td2048.analysis.comparing.comparison import Comparison
from td2048.analysis.figures.canvas import Figure, Layout, using_layout
from td2048.analysis.figures.curves import require_recorded
from td2048.analysis.pages.files import PAGE, Files, replace_report, report_files
from td2048.analysis.reading.entries import Entry, Paths, as_paths, find_entries
from td2048.analysis.reading.tiles import win_column
from td2048.analysis.reporting.answer import answer_of
from td2048.analysis.reporting.figures import figures_of
from td2048.analysis.reporting.notes import meaning_of_plus_minus, notes_on, search_verdict
from td2048.analysis.tables import report_tables, search_tables
from td2048.analysis.tables.table import TERMINAL_COLUMNS, Table
from td2048.config import labels
from td2048.config.columns import is_inherited, key_columns, key_values
from td2048.config.keys import RunConfig
from td2048.config.schema import format_value
from td2048.units import counted

_MOST_PRINTED_ROWS = 40
_LEAST_BLOCKS = 5  # For "games needed". Smaller blocks would reach a win rate too early, by luck.
_ALWAYS_NAMED = ("pattern", "mode", "alpha")  # A reader wants to know these even if they have their defaults.
_DEFAULTS = {name: format_value(value) for name, value in key_values(RunConfig()).items()}


class Report:
    """The report on the runs at some paths.

    Args:
        paths: Results folders, sweeps' or runs' folders, and logs.
        where: KEY=VALUE words that the runs must match.
        baseline: KEY=VALUE words that pick the configuration to compare with.
        x: The horizontal axis of the learning curves.
        entries: The runs and logs, if they have been found already.
        layout: The width of its figures and tables, and the user's names for its configurations.
    """

    def __init__(
        self,
        paths: Paths,
        where: Sequence[str] = (),
        baseline: Sequence[str] = (),
        x: str = "games",
        entries: Sequence[Entry] | None = None,
        layout: Layout | None = None,
    ) -> None:
        entries = find_entries(paths, where=where) if entries is None else entries
        self.comparison = Comparison(as_paths(paths), entries, baseline)
        require_recorded(self.comparison.curves, x)
        self._x = x
        self._layout = layout or Layout()
        rename = self._layout.rename
        self.tables = {name: table.renamed(rename) for name, table in _tables_of(self.comparison).items()}
        self.answer = rename(search_verdict(self.comparison) or answer_of(self.comparison))
        self.notes = list(map(rename, notes_on(self.comparison)))

    def figures(self) -> Iterator[tuple[str, Figure]]:
        """Draw each figure, and give it with the name of its files."""
        return figures_of(self.comparison, self._x)

    def as_text(self) -> str:
        """The answer, the main tables and the notes, for the terminal."""
        comparison = self.comparison
        names = ["ranking", "published", "problems"]
        if comparison.adds_seeds or (comparison.has_chosen_baseline and not comparison.only_sweep.rungs):
            names.insert(1, "score_differences")
        parts = [
            _shortened(self.tables[name], name != "published").text() for name in names if name in self.tables
        ]
        notes = "\n".join(textwrap.fill(note, TERMINAL_COLUMNS) for note in self.notes)
        return "\n\n".join([textwrap.fill(self.answer, TERMINAL_COLUMNS), *parts, notes]).strip("\n")

    def files(self, folder: Path) -> Files:
        """The content of each file that the report has in this folder."""
        data = {"runs": self.comparison.runs, "curves": self.comparison.curves.round(4)}
        with using_layout(self._layout):
            return report_files(folder, self.figures(), self.tables, data, self._page_values())

    def write(self, folder: str | Path) -> Path:
        """Write report.html, and beside it every figure and table. Return the page's path."""
        replace_report(self.files(Path(folder)), [entry.path for entry in self.comparison.entries])
        return Path(folder, PAGE)

    def _page_values(self) -> dict[str, Any]:
        comparison, published = self.comparison, self.tables.get("published")
        return {
            "study": comparison.study,
            "sources": published.numbers["source"].unique() if published else [],
            "tables": self.tables,
            "answer": self.answer,
            "notes": self.notes,
            "is_tuned": bool(comparison.experiment and comparison.experiment.tune),
            "asks_about_baseline": comparison.has_chosen_baseline or comparison.adds_seeds,
            "figure_inches": self._layout.width,
            "keys": comparison.keys,
            "run_count": len(comparison.runs),
            "ranked": len(comparison.ranking),
            "most_rows": plots.MOST_ROWS,
            "sweep_commands": [sweep.command for sweep in comparison.sweeps],
            "made_with": _made_with(comparison),
            "shared": _shared_keys(comparison),
            "commands": {
                name: labels.as_command(record.config) for name, record in comparison.records.items()
            },
        }


def _tables_of(comparison: Comparison) -> dict[str, Table]:
    """Each table that has something to show, by the name of its files."""
    runs, ranking = comparison.runs, comparison.ranking
    tables = {}
    if (published := comparison.against_published()) is not None:
        tables["published"] = report_tables.published_table(published)
    if len(ranking):
        tables["ranking"] = report_tables.ranking_table(ranking)
        tables["intervals"] = report_tables.intervals_table(ranking)
        for measure, grid_name, differences_name in (
            ("mean_score", "grid", "score_differences"),
            (win_column(runs), "grid_wins", "win_differences"),
        ):
            if not ranking[measure].max() > 0:
                continue
            if grid := report_tables.grid_table(ranking, measure):
                tables[grid_name] = grid
            if len(differences := comparison.differences(measure)):
                tables[differences_name] = report_tables.differences_table(
                    differences, measure, comparison.adds_seeds, comparison.is_race
                )
        games_needed = statistics.games_to_reach(
            comparison.scored, comparison.curves_in_blocks(_LEAST_BLOCKS)
        )
        if games_needed["reached"].any():
            tables["games_to_reach"] = report_tables.games_needed_table(games_needed, ranking)
        held_fixed = _held_fixed(comparison)
        tables = {name: _with_context(table, comparison, held_fixed) for name, table in tables.items()}
    if rungs := comparison.only_sweep.rungs:
        tables["heats"] = search_tables.rungs_table(rungs)
    if len(comparison.problems):
        tables["problems"] = report_tables.problems_table(comparison.problems)
    return tables


def _with_context(table: Table, comparison: Comparison, held_fixed: str) -> Table:
    """The table with what is behind its numbers, what ± is, and what was held fixed."""
    ranking = comparison.ranking
    # A table of differences is about only the configurations that it compares.
    if "verdict" in table.numbers and "configuration" in table.numbers:
        compared = {*comparison.pairs, *(base for own in comparison.pairs.values() for base in own)}
        ranking = ranking[ranking["configuration"].isin(compared)]
    has_plus_minus = any("±" in cell for row in table.rows for cell in row)
    plus_minus = meaning_of_plus_minus(comparison) if has_plus_minus else ""
    caption = f"{table.caption} {report_tables.basis(ranking)}".strip()
    return dataclasses.replace(table, caption=caption, context=f"{plus_minus} {held_fixed}".strip())


def _held_fixed(comparison: Comparison) -> str:
    """A sentence on the keys that all runs share. It is empty if there are only logs."""
    if not comparison.records:
        return ""
    shared = _shared_keys(comparison)
    shared.pop("pattern.tuples", None)  # The name of the pattern stands for them.
    fixed = [
        f"{name}={value}"
        for name, value in shared.items()
        if name in _ALWAYS_NAMED or value != _DEFAULTS.get(name)
    ]
    return f"Held fixed: {', '.join([*fixed, 'and the other settings at their defaults'])}."


def _shortened(table: Table, with_caption: bool) -> Table:
    caption = table.caption if with_caption else ""
    if (left_out := len(table.rows) - _MOST_PRINTED_ROWS) > 0:
        caption = f"... and {left_out} more in the report. {caption}"
    return dataclasses.replace(table, rows=table.rows[:_MOST_PRINTED_ROWS], caption=caption)


def _shared_keys(comparison: Comparison) -> dict[str, str]:
    """The keys that have one and the same value in all runs, apart from the seed and those that are null."""
    runs = [key_values(record.config) for record in comparison.records.values()]
    names = [
        name for name in key_columns(runs[0] if runs else []) if name != "seed" and runs[0][name] is not None
    ]
    shared = [name for name in names if len({run.get(name) for run in runs}) == 1]
    return {
        name: format_value(runs[0][name])
        for name in shared
        if not all(is_inherited(run, name) for run in runs)
    }


def _made_with(comparison: Comparison) -> list[str]:
    """A line for each version of td2048 that trained some of the runs, and for each idea."""
    versions, ideas = Counter[str](), set()
    for record in filter(None, (entry.record for entry in comparison.entries)):
        provenance = record.provenance or {}
        version = f"td2048 {provenance.get('versions', {}).get('td2048') or '(version unknown)'}"
        edits = f", edited (code={record.contents.code})" if record.contents.code else ""
        versions[f"{version}, commit {provenance.get('commit') or 'unknown'}{edits}"] += 1
        for phase, digest in zip(record.config.phases, record.contents.ideas, strict=False):
            if phase.idea:
                ideas.add(f"The idea {PureWindowsPath(phase.idea).name}, with the digest {digest}")
    return [*(f"{version}: {counted(count, 'run')}" for version, count in versions.items()), *sorted(ideas)]
