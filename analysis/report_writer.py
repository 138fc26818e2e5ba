"""From paths to a written report. Runs on different boards are never ranked together: each board gets its own."""

from collections.abc import Callable, Sequence
from pathlib import Path

from td2048.analysis.figures.curves import require_axis
from td2048.analysis.loading import Entry, Paths, as_paths
from td2048.analysis.pages import render
from td2048.analysis.report import Report, chosen_entries
from td2048.analysis.report_files import PAGE, Files, replace_report
from td2048.config import labels
from td2048.foreign.logs import Hints
from td2048.storage import manifest


def publish(
    paths: Paths,
    out: Path | None = None,
    where: Sequence[str] = (),
    baseline: Sequence[str] = (),
    x: str = "games",
    hints: Hints | None = None,
    say: Callable[[str], None] = lambda text: None,
) -> Path:
    """By default a whole sweep's report goes into its folder, and any other into ./report."""
    require_axis(x)
    places = as_paths(paths)
    whole_sweep = len(places) == 1 and not where and (places[0] / manifest.FILE).exists()
    folder = out or (places[0] if whole_sweep else Path("report"))
    boards: dict[str | None, list[Entry]] = {}
    for entry in (entries := chosen_entries(places, where, hints)):
        boards.setdefault("4x4" if entry.log else entry.row.get("board"), []).append(entry)
    unknown = boards.pop(None, [])  # Runs that have not begun, or whose record is damaged.
    if len(boards) <= 1:
        report = Report(places, baseline=baseline, x=x, entries=entries)
        say(report.as_text())  # On a full disk the table is still shown.
        return report.write(folder)

    conditions = labels.parse_conditions(baseline)
    having = {name for name, own in boards.items() if any(labels.matches(e.row, conditions) for e in own)}
    reports = {
        name: Report(
            places, baseline=baseline if name in having or not having else (), x=x, entries=own + unknown
        )
        for name, own in boards.items()
    }
    files: Files = {}
    for name, report in reports.items():
        say(f"board={name}\n{report.as_text()}")
        files |= report.files(folder / str(name))
    files[folder / PAGE] = render("boards.html", boards=list(boards)).encode()
    replace_report(files, [Path(entry.row["path"]) for entry in entries])
    return folder / PAGE
