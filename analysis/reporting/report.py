"""A report: one comparison of runs, as text for the terminal and as a page with its tables and figures.

`stored_comparison.py` has its numbers, `tables.py` and `figures.py` choose what shows them, and `answer.py` and
`notes.py` have its sentences. The user's names for configurations go in where each of those makes its text.
"""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from td2048.analysis.figures.canvas import FigureLayout, using_layout
from td2048.analysis.loading import runs_table
from td2048.analysis.pages.files import Files, report_files
from td2048.analysis.reading.blocks import require_recorded
from td2048.analysis.reporting.answer import Answer
from td2048.analysis.reporting.figures import figures_of
from td2048.analysis.reporting.notes import explanations_of, warnings_on
from td2048.analysis.reporting.settling import with_auto_seeds
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.reporting.tables import differences_name, shared_keys, tables_of, verdicts_of
from td2048.analysis.reporting.wording import Wording
from td2048.analysis.tables.report_tables import basis
from td2048.analysis.tables.table import Table, lines_of
from td2048.config.labels import as_command
from td2048.config.measures import measure_in_words
from td2048.deciding.configurations import label_of
from td2048.paths import portable
from td2048.units import counted

_MOST_LINES = 27  # The path of the page, and a blank line on each side of this text, make it 30.
_FEWEST_ROWS = 2


class Report:
    """The report on a comparison.

    Args:
        comparison: What the runs show.
        x: The horizontal axis of the learning curves. With None it is the unit of the runs' budgets.
        layout: The width of its figures and tables, and the user's names for its configurations.
    """

    def __init__(self, comparison: StoredComparison, x: str | None, layout: FigureLayout) -> None:
        self.comparison = comparison
        lengths = [
            entry.record and entry.record.run.length
            for entry in comparison.entries
            if entry.record or entry.log
        ]
        self._x = x or (
            "moves" if lengths and all(length and length.counts_moves for length in lengths) else "games"
        )
        require_recorded(self.comparison.curves, self._x)
        self._layout = dataclasses.replace(
            layout, measure=self.comparison.measure, starts=self.comparison.starts
        )
        words = Wording(self.comparison, self._layout.rename)
        self.tables = tables_of(self.comparison, self._layout.rename)
        self._answer = Answer(self.comparison, words, self.comparison.only_sweep.command)
        self.answer, self.answer_without_advice = self._answer.text, self._answer.without_advice
        self._warnings = warnings_on(self.comparison, words)
        self.notes = [*self._warnings, *explanations_of(self.comparison)]

    def as_text(self, typed_command: str = "") -> str:
        """The answer, the main tables and what needs attention, for the terminal.

        A sweep that has just ended gives its `typed_command`, which still has the paths that no file may keep.
        """
        command = self._answer.next_command
        if command and typed_command:
            command = with_auto_seeds(typed_command, self.comparison)
        verdicts = [] if self._answer.tells_every_verdict else [differences_name(self.comparison.measure)]
        first = (
            ["logs"]
            if self.comparison.asks_only_about_logs and self.comparison.log_checks[1:]
            else ["ranking"]
        )
        tables = [
            self.tables[name].with_caption(basis(self.comparison.ranking) if name == "ranking" else "")
            for name in (*first, *verdicts, "published", "problems")
            if name in self.tables
        ]
        return _ending_of([self.answer, self._answer.more], command, tables, self._warnings)

    def files(self, folder: Path, with_figures: bool = True) -> Files:
        """The content of each file that the report has in this folder."""
        data = data_of(self.comparison)
        if len(verdicts := verdicts_of(self.comparison, self._layout.rename)):
            data["verdicts"] = verdicts
        with using_layout(self._layout):
            return report_files(
                folder,
                figures_of(self.comparison, self._x) if with_figures else (),
                self.tables,
                data,
                self._page_values() | {"has_verdicts": "verdicts" in data, "with_figures": with_figures},
            )

    def _page_values(self) -> dict[str, Any]:
        comparison, published = self.comparison, self.tables.get("published")
        return {
            "study": comparison.study,
            "sources": published.numbers["source"].unique() if published else [],
            "tables": self.tables,
            "answer": self.answer,
            "more": self._answer.more,
            "problem_count": len(comparison.problems),
            "is_single_run": len(comparison.entries) == 1,
            "next_command": self._answer.next_command,
            "notes": self.notes,
            "is_tuned": comparison.has_tuned,
            "asks_about_baseline": comparison.asks_about_baseline,
            "figure_inches": self._layout.width,
            "keys": comparison.grid.varying,
            "run_count": len(comparison.entries),
            "ranked": len(comparison.ranking),
            "measure": measure_in_words(comparison.measure),
            "main_differences": differences_name(comparison.measure),
            "full_length": comparison.full_length,
            "sweep_commands": [sweep.command for sweep in comparison.sweeps.values()],
            "earlier_commands": comparison.only_sweep.earlier_commands,
            "made_with": _made_with(comparison),
            "shared": shared_keys(comparison),
            "commands": {label_of(own): as_command(record.run) for own, record in comparison.records.items()},
        }


def _made_with(comparison: StoredComparison) -> list[str]:
    """A line for each version of td2048 that trained some of the runs, and for each idea."""
    versions, ideas = Counter[str](), set()
    for record in filter(None, (entry.record for entry in comparison.entries)):
        provenance = record.provenance or {}
        version = f"td2048 {provenance.get('versions', {}).get('td2048') or '(version unknown)'}"
        edits = f", edited (code={record.contents.code})" if record.contents.code else ""
        versions[f"{version}, commit {provenance.get('commit') or 'unknown'}{edits}"] += 1
        for phase, digest in zip(record.run.phases, record.contents.ideas, strict=False):
            if phase.idea:
                ideas.add(f"The idea {PureWindowsPath(phase.idea).name}, with the digest {digest}")
    return [*(f"{version}: {counted(count, 'run')}" for version, count in versions.items()), *sorted(ideas)]


def data_of(comparison: StoredComparison) -> dict[str, pd.DataFrame]:
    """The tables of `load_runs` and `load_curves`, without the folders of their author."""
    runs = runs_table(comparison.entries)
    paths = {name: runs[name].map(portable, na_action="ignore") for name in ("path", "out", "sweep")}
    labels = {run["name"]: label_of(own) for run, own in comparison.grid.runs_and_configurations}
    runs = runs.assign(**paths, configuration=runs["name"].map(labels))
    return {"runs": runs, "curves": comparison.curves.round(4)}


def _with_rows(table: Table, most: int) -> str:
    left_out = len(table.rows) - most
    caption = f"... and {left_out} more in the report. {table.caption}" if left_out > 0 else table.caption
    return dataclasses.replace(table, rows=table.rows[:most], caption=caption).text()


def _ending_of(answer: Sequence[str], command: str, tables: Sequence[Table], warnings: Sequence[str]) -> str:
    """The answer with the command that it ends in, as many rows of the tables as fit one screen, and the warnings."""
    opening = "\n".join([*(line for part in answer for line in lines_of(part)), f"  {command}"]).rstrip()
    closing = "\n".join(line for warning in warnings for line in lines_of(warning))
    for most_rows in range(_MOST_LINES, _FEWEST_ROWS - 1, -1):
        text = "\n\n".join([opening, *(_with_rows(table, most_rows) for table in tables), closing]).strip(
            "\n"
        )
        if text.count("\n") < _MOST_LINES:
            break
    return text
