"""A report: one comparison of runs, as text for the terminal and as a page with its tables and figures.

`stored_comparison.py` has its numbers, `tables.py` and `figures.py` choose what shows them, and `answer.py` and
`notes.py` have its sentences. The user's names for configurations go in where each of those makes its text.
"""

import dataclasses
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from td2048.analysis import plots
from td2048.analysis.figures.canvas import Figure, Layout, using_layout
from td2048.analysis.figures.curves import require_recorded
from td2048.analysis.pages.files import PAGE, Files, replace_report, report_files
from td2048.analysis.reading.entries import Entry, Paths, as_paths, find_entries
from td2048.analysis.reporting.answer import Answer
from td2048.analysis.reporting.figures import figures_of
from td2048.analysis.reporting.notes import notes_on
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.reporting.tables import shared_keys, tables_of
from td2048.analysis.tables.table import TERMINAL_COLUMNS, Table
from td2048.config import labels
from td2048.units import counted

_MOST_PRINTED_ROWS = 40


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
        self.comparison = StoredComparison(as_paths(paths), entries, baseline)
        require_recorded(self.comparison.curves, x)
        self._x = x
        self._layout = layout or Layout()
        words = Answer(self.comparison, self._layout.rename)
        self.tables = tables_of(self.comparison, self._layout.rename)
        self.answer = words.text()
        self.notes = notes_on(self.comparison, words)

    def figures(self) -> Iterator[tuple[str, Figure]]:
        """Draw each figure, and give it with the name of its files."""
        return figures_of(self.comparison, self._x)

    def as_text(self) -> str:
        """The answer, the main tables and the notes, for the terminal."""
        differences = ["score_differences"] if self.comparison.asks_about_baseline else []
        names = ["ranking", *differences, "published", "problems"]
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
            "is_tuned": comparison.has_tuned,
            "asks_about_baseline": comparison.asks_about_baseline,
            "figure_inches": self._layout.width,
            "keys": comparison.grid.varying,
            "run_count": len(comparison.runs),
            "ranked": len(comparison.ranking),
            "most_rows": plots.MOST_ROWS,
            "sweep_commands": [sweep.command for sweep in comparison.sweeps.values()],
            "made_with": _made_with(comparison),
            "shared": shared_keys(comparison),
            "commands": {
                name: labels.as_command(record.config) for name, record in comparison.records.items()
            },
        }


def _shortened(table: Table, with_caption: bool) -> Table:
    caption = table.caption if with_caption else ""
    if (left_out := len(table.rows) - _MOST_PRINTED_ROWS) > 0:
        caption = f"... and {left_out} more in the report. {caption}"
    return dataclasses.replace(table, rows=table.rows[:_MOST_PRINTED_ROWS], caption=caption)


def _made_with(comparison: StoredComparison) -> list[str]:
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
