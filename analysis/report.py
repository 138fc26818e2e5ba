"""A report: one comparison of runs, as text for the terminal and as a page with its tables and figures.

`comparison.py` has its numbers, `report_figures.py` its figures, and `report_notes.py` its sentences.
"""

import dataclasses
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from td2048.analysis import plots, statistics
from td2048.analysis.comparison import Comparison
from td2048.analysis.configurations import rows_of
from td2048.analysis.entries import Entry, Paths, as_paths, find_entries
from td2048.analysis.figures.canvas import Figure
from td2048.analysis.figures.curves import require_recorded
from td2048.analysis.report_figures import figures_of
from td2048.analysis.report_files import PAGE, Files, replace_report, report_files
from td2048.analysis.report_notes import notes_on, search_verdict
from td2048.analysis.tables import report_tables, search_tables
from td2048.analysis.tables.table import TERMINAL_COLUMNS, Table
from td2048.analysis.tiles import win_column
from td2048.config import labels
from td2048.config.columns import key_columns, key_values
from td2048.config.schema import format_value

_MOST_PRINTED_ROWS = 40


class Report:
    """The report on the runs at some paths.

    Args:
        paths: Results folders, sweeps' or runs' folders, and logs.
        where: KEY=VALUE words that the runs must match.
        baseline: KEY=VALUE words that pick the configuration to compare with.
        x: The horizontal axis of the learning curves.
        entries: The runs and logs, if they have been found already.
    """

    def __init__(
        self,
        paths: Paths,
        where: Sequence[str] = (),
        baseline: Sequence[str] = (),
        x: str = "games",
        entries: Sequence[Entry] | None = None,
    ) -> None:
        entries = find_entries(paths, where=where) if entries is None else entries
        self.comparison = Comparison(as_paths(paths), entries, baseline)
        require_recorded(self.comparison.curves, x)
        self._x = x
        self.tables = _tables_of(self.comparison)

    def figures(self) -> Iterator[tuple[str, Figure]]:
        """Draw each figure, and give it with the name of its files."""
        return figures_of(self.comparison, self._x)

    def as_text(self) -> str:
        """The main tables and the notes, for the terminal."""
        comparison = self.comparison
        names = ["ranking", "published", "problems"]
        if comparison.has_chosen_baseline and not comparison.only_sweep.rungs:
            names.insert(1, "score_differences")
        parts = [
            _shortened(self.tables[name], name != "published").text() for name in names if name in self.tables
        ]
        parts.append("\n".join(textwrap.fill(note, TERMINAL_COLUMNS) for note in notes_on(comparison)))
        parts.append(search_verdict(comparison) or "")
        return "\n\n".join(parts).strip("\n")

    def files(self, folder: Path) -> Files:
        """The content of each file that the report has in this folder."""
        data = {"runs": self.comparison.runs, "curves": self.comparison.curves.round(4)}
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
            "notes": notes_on(comparison),
            "search_verdict": search_verdict(comparison),
            "keys": comparison.keys,
            "baseline": comparison.baseline,
            "run_count": len(comparison.runs),
            "best": rows_of(comparison.ranking.head(1)),
            "ranked": len(comparison.ranking),
            "most_rows": plots.MOST_ROWS,
            "sweep_commands": [sweep.command for sweep in comparison.sweeps],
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
            if comparison.baseline and len(ranking) > 1:
                differences = statistics.compare(runs, comparison.baseline, measure)
                tables[differences_name] = report_tables.differences_table(
                    differences, measure, comparison.baseline
                )
        games_needed = statistics.games_to_reach(runs, comparison.curves)
        if games_needed["reached"].any():
            tables["games_to_reach"] = report_tables.games_needed_table(games_needed, ranking)
        basis = report_tables.basis(ranking)
        tables = {
            name: table.with_caption(f"{table.caption} {basis}".strip()) for name, table in tables.items()
        }
    if rungs := comparison.only_sweep.rungs:
        tables["heats"] = search_tables.rungs_table(rungs)
    if len(comparison.problems):
        tables["problems"] = report_tables.problems_table(comparison.problems)
    return tables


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
    return {name: format_value(runs[0][name]) for name in names if len({run.get(name) for run in runs}) == 1}
