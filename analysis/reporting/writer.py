"""From paths to a written report. Scores on different sizes of board cannot be compared, so each size gets its own."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from td2048.analysis.figures.canvas import Layout
from td2048.analysis.loading import runs_table
from td2048.analysis.pages.files import PAGE, Files, replace_report
from td2048.analysis.pages.templates import render
from td2048.analysis.reading.blocks import require_axis
from td2048.analysis.reading.entries import Entry, Groups, Paths, as_paths, find_entries
from td2048.analysis.reading.frames import rows_of
from td2048.analysis.reporting.renaming import Renaming
from td2048.analysis.reporting.report import Report
from td2048.config.conditions import matches, parse_conditions
from td2048.config.identity import identity_in
from td2048.config.measures import MEASURES
from td2048.config.parsers import choice, number, optional
from td2048.deciding.configurations import Grid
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
    layout = Layout(width, Renaming(labels or {}, Grid(rows_of(runs_table(entries)))))
    by_board: dict[str | None, list[Entry]] = {}
    for entry in entries:
        by_board.setdefault("4x4" if entry.log else entry.row.get("board"), []).append(entry)
    of_unknown_board = by_board.pop(None, [])  # Runs that have not begun, or whose record is damaged.
    if len(by_board) <= 1:
        report = Report(places, entries, baseline, x, layout, measure)
        say(report.as_text(typed_command))
        replace_report(report.files(folder), [entry.path for entry in entries], force)
        return folder / PAGE

    with_baseline = [
        board for board, own in by_board.items() if any(_is_baseline(entry, baseline) for entry in own)
    ]
    reports = {}
    for board, own in by_board.items():
        # A baseline applies to the boards that have it. If none has, each report refuses it.
        its_baseline = baseline if board in with_baseline or not with_baseline else ()
        reports[board] = Report(places, own + of_unknown_board, its_baseline, x, layout, measure)
    files: Files = {}
    for board, report in reports.items():
        say(f"board={board}\n{report.as_text()}")
        files |= report.files(folder / str(board))
    files[folder / PAGE] = render("boards.html", boards=list(by_board)).encode()
    replace_report(files, [entry.path for entry in entries], force)
    return folder / PAGE


def _require_runs_of_earlier_report(folder: Path, entries: Sequence[Entry]) -> None:
    """Once runs have been deleted, their report is all that is left of them."""
    tables = [*folder.glob("runs.csv"), *folder.glob("?x?/runs.csv")]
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
    if all("=" in word for word in baseline):
        return matches(entry.row, parse_conditions(baseline))
    return " ".join(baseline) in (entry.row["group"], entry.row["name"])
