"""From paths to a written report. Scores on different boards, or from different starts, get a report each."""

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from td2048.analysis.figures.canvas import FigureLayout
from td2048.analysis.pages.files import PAGE, Files, render, replace_report
from td2048.analysis.reading.blocks import require_axis
from td2048.analysis.reading.entries import Entry
from td2048.analysis.reading.finding import Groups, Paths, as_paths, find_entries
from td2048.analysis.reporting.overview import entries_in, overview, unlike_sweeps
from td2048.analysis.reporting.renaming import Renaming
from td2048.analysis.reporting.report import Report
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.config.conditions import matches, parse_conditions
from td2048.config.identity import identity_in
from td2048.config.measures import MEASURES, start_suffix
from td2048.config.parsers import choice, number, optional
from td2048.errors import InputError
from td2048.foreign.logs import Hints
from td2048.storage import manifest
from td2048.storage.run_record import Status
from td2048.units import counted

parse_width = optional(number(2, 20))  # Inches.
parse_measure = optional(choice(*MEASURES))


def write_report(
    paths: Paths,
    out: Path | None = None,
    where: Sequence[str] = (),
    baseline: Sequence[str] = (),
    x: str | None = None,
    hints: Hints | None = None,
    say: Callable[[str], None] = lambda text: None,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    measure: str | None = None,
    groups: Groups | None = None,
    typed_command: str = "",
    force: bool = False,
) -> Path:
    """Write the report that `td2048.report` describes, and return the path of its page.

    `say` is given the report's text first, so that its table is shown even if the disk is full.
    """
    if x is not None:
        require_axis(x)
    places = as_paths(paths)
    is_whole_sweep = len(places) == 1 and not where and not groups and (places[0] / manifest.FILE).exists()
    folder = out or (places[0] if is_whole_sweep else Path("report"))
    entries = find_entries(paths, hints, where, groups)
    if is_whole_sweep and not out and not force and not typed_command:
        _require_runs_of_earlier_report(folder, entries)
    sweeps = [] if baseline or groups else unlike_sweeps(places, entries)
    parts = [(sweep.folders, entries_in(sweep, entries, not where)) for sweep in sweeps] or [
        (places, entries)
    ]
    comparisons = [
        {
            board: StoredComparison(its_places, own, its_baseline, measure)
            for board, own, its_baseline in _by_board(its_entries, baseline)
        }
        for its_places, its_entries in parts
    ]
    rename = Renaming(labels or {}, [each.grid for of_boards in comparisons for each in of_boards.values()])
    layout = FigureLayout(width, rename)
    reports = [
        {board: Report(each, x, layout) for board, each in of_boards.items()} for of_boards in comparisons
    ]
    if sweeps:
        whole = StoredComparison([], entries, (), measure)
        without_figures = functools.partial(_files_of, with_figures=False)
        text, files = overview(
            whole, list(zip(sweeps, reports, strict=True)), folder, layout, without_figures
        )
        say(text)
    else:
        for board, report in reports[0].items():
            say(f"{_title(board)}\n{report.as_text()}" if board else report.as_text(typed_command))
        files = _files_of(reports[0], folder)
    replace_report(files, [entry.path for entry in entries], force)
    return folder / PAGE


def _title(name: str) -> str:
    return ("board=" if name[0].isdecimal() else "") + name.replace("_", " ")


def _files_of(reports: Mapping[str, Report], folder: Path, with_figures: bool = True) -> Files:
    files: Files = {}
    for board, report in reports.items():
        files |= report.files(folder / board, with_figures)
    if len(reports) > 1:
        files[folder / PAGE] = render(
            "boards.html", boards={board: _title(board) for board in reports}
        ).encode()
    return files


def _by_board(entries: list[Entry], baseline: Sequence[str]) -> list[tuple[str, list[Entry], Sequence[str]]]:
    """Each size of board, and each start of test games, with its entries and its baseline. One needs no name."""
    boards = {entry.row.get("board") for entry in entries if entry.record} | {
        "4x4" for entry in entries if entry.log
    }
    has_starts = any(entry.row.get("eval.starts") for entry in entries)

    def name_of(entry: Entry) -> str:
        board = "4x4" if entry.log else entry.row.get("board") or ""
        start = start_suffix(entry.row.get("eval.starts")) or "_whole_games" * has_starts
        return board and (board + start if len(boards) > 1 or not start else start[1:])

    by_board: dict[str, list[Entry]] = {}
    for entry in entries:
        by_board.setdefault(name_of(entry), []).append(entry)
    of_unknown_board = by_board.pop("", [])  # Runs that have not begun, or whose record is damaged.
    if len(by_board) <= 1:
        return [("", entries, baseline)]
    # A baseline applies to the boards that have it. If none has, each comparison refuses it.
    having = [board for board, own in by_board.items() if any(_is_baseline(entry, baseline) for entry in own)]
    return [
        (board, own + of_unknown_board, baseline if board in having or not having else ())
        for board, own in by_board.items()
    ]


def _require_runs_of_earlier_report(folder: Path, entries: Sequence[Entry]) -> None:
    """Once runs have been deleted, their report is all that is left of them."""
    tables = [*folder.glob("runs.csv"), *folder.glob("*/runs.csv")]
    rows = [line for table in tables for line in table.read_text("utf-8", "replace").splitlines()]
    finished = {identity_in(line.partition(",")[0]) for line in rows if f",{Status.FINISHED}," in line}
    if gone := [
        each for each in entries if each.row["status"] == Status.NOT_STARTED and each.row["id"] in finished
    ]:
        raise InputError(
            f"the report in {folder} has {counted(len(gone), 'run')} that {gone[0].path.parent} no longer has. "
            "Write the new one elsewhere with --out, or replace it with --force"
        )


def _is_baseline(entry: Entry, baseline: Sequence[str]) -> bool:
    with contextlib.suppress(InputError):
        return matches(entry.row, parse_conditions(baseline, [entry.row]))
    return " ".join(baseline) in (entry.row["group"], entry.row["name"])
