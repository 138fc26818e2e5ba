"""The report on a results folder with unlike sweeps: the answer of each, and one table of all configurations."""

import dataclasses
import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from td2048.analysis.figures.canvas import FigureLayout
from td2048.analysis.pages.files import PAGE, Files, report_files
from td2048.analysis.reading.entries import Entry
from td2048.analysis.reporting.notes import meaning_of_plus_minus
from td2048.analysis.reporting.report import Report, data_of
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.tables.report_tables import ranking_table
from td2048.analysis.tables.table import Table, lines_of
from td2048.config.identity import identity_in
from td2048.config.labels import typed_label
from td2048.deciding.configurations import Configuration
from td2048.storage.manifest import FILE
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import Status
from td2048.storage.run_rows import read_row
from td2048.storage.sweeps import StoredSweep, results_folder, sweep_with, sweeps_in
from td2048.units import with_and

Reports = Mapping[str, Report]  # That of each size of board.

_MOST_PRINTED = 6


class _Section(NamedTuple):
    name: str
    date: str
    progress: str
    question: str
    answer: str
    link: str


def unlike_sweeps(places: Sequence[Path], entries: Sequence[Entry]) -> list[StoredSweep]:
    """The sweeps of these runs, if they are of one results folder and no sweep has them all."""
    out = results_folder(places[0]) if len(places) == 1 and places[0].is_dir() else None
    identities = {entry.row.get("id") for entry in entries}
    sweeps = [sweep for sweep in (sweeps_in(out) if out else ()) if sweep.identities & identities]
    return sweeps if sweeps[1:] and not sweep_with(identities, sweeps) else []


def entries_in(sweep: StoredSweep, entries: Sequence[Entry], with_missing: bool) -> list[Entry]:
    """Those of the entries that a sweep lists, with their keys as they are there. Their tables are not read again."""
    by_identity = {entry.row.get("id"): entry for entry in entries}
    own = []
    for name, keys in sweep.manifest.runs.items():
        entry = by_identity.get(identity_in(name))
        if not entry and with_missing:
            entry = Entry(*read_row(sweep.out / "runs" / name, sweep.manifest.errors.get(name)))
        if entry:
            row = {"group": None, **entry.row, **keys, "sweep": str(sweep.folders[0])}
            own.append(dataclasses.replace(entry, row=row))
    return own


def _own_page(sweep: StoredSweep, entries: Sequence[Entry]) -> Path | None:
    """A sweep's own report, if that is up to date."""
    page = sweep.folders[0] / PAGE
    sources = [
        sweep.folders[0] / FILE,
        *(RunFolder(entry.path).record_file for entry in entries if entry.record),
    ]
    has_page = page.exists() and not sweep.folders[1:]
    return (
        page if has_page and all(file.stat().st_mtime <= page.stat().st_mtime for file in sources) else None
    )


def _question_of(sweep: StoredSweep, report: Report) -> str:
    if sweep.manifest.study:
        return str(sweep.manifest.study["question"])
    varying = report.comparison.grid.varying
    return f"It varies {with_and(varying)}." if varying else "It has one configuration."


def overview(
    whole: StoredComparison,
    reports: Sequence[tuple[StoredSweep, Reports]],
    folder: Path,
    layout: FigureLayout,
    files_of: Callable[[Reports, Path], Files],
) -> tuple[str, Files]:
    """The text for the terminal, and the files. `files_of` gives those of a sweep that needs a page of its own."""
    files: Files = {}
    sections = []
    for sweep, of_boards in reports:
        entries = [entry for report in of_boards.values() for entry in report.comparison.entries]
        page = _own_page(sweep, entries)
        # A link that leaves the working folder would name the folders of its author.
        if not page or not all(
            Path(os.path.abspath(each)).is_relative_to(Path.cwd()) for each in (page, folder)
        ):
            page = folder / "sweeps" / sweep.name / PAGE
            files |= files_of(of_boards, page.parent)
        finished = sum(entry.row["status"] == Status.FINISHED for entry in entries)
        answers = (
            (f"{board}: " if board else "") + report.answer_without_advice
            for board, report in of_boards.items()
        )
        sections.append(
            _Section(
                sweep.name,
                sweep.date,
                f"{finished:,} of {len(entries):,} runs finished",
                _question_of(sweep, next(iter(of_boards.values()))),
                " ".join(answers),
                Path(os.path.relpath(page, folder)).as_posix(),
            )
        )
    ranking = _ranking(whole, reports, layout.rename)
    values = {"sweeps": sections, "ranking": ranking, "run_count": len(whole.entries), "figure_inches": None}
    files |= report_files(folder, (), {"ranking": ranking}, data_of(whole), values, template="overview.html")
    parts = [
        "\n".join([f"{each.name} ({each.date})", *lines_of(each.answer)]) for each in sections[:_MOST_PRINTED]
    ]
    more = (
        [f"... and {len(sections) - _MOST_PRINTED} older sweeps in the report."]
        if sections[_MOST_PRINTED:]
        else []
    )
    return "\n\n".join([*parts, *more]), files


def _ranking(
    whole: StoredComparison, reports: Sequence[tuple[StoredSweep, Reports]], rename: Callable[[str], str]
) -> Table:
    """Every configuration with its sweeps, and with the keys that one would type for it."""
    if not len(whole.ranking):
        return Table(["configuration"], [], whole.ranking, "No run has finished.")
    configuration_of = {run.get("id"): own for run, own in whole.grid.runs_and_configurations}
    places: dict[Configuration, dict[str, None]] = {}
    for sweep, _ in reports:
        for name, keys in sweep.manifest.runs.items():
            if own := configuration_of.get(identity_in(name)):
                place = f"{sweep.name}: {keys['arm']}" if keys.get("arm") else sweep.name
                places.setdefault(own, {})[place] = None
    ranked = sorted(itertools.chain(*whole.ranked()), key=lambda own: (own.board, -own.game[1]), reverse=True)
    names = {
        "configuration": [rename(typed_label(whole.grid.all_keys[own])) for own in ranked],
        "sweeps": ["; ".join(places.get(own, ())) for own in ranked],
        "seeds": [str(len(whole.samples[own])) for own in ranked],
    }
    table = ranking_table(whole.ranking, whole.measure, names)
    return table.with_caption(f"{table.caption} {meaning_of_plus_minus(whole)}".strip())
