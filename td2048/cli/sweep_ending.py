"""How a command that trains comes to its end: with a report, with failures, or stopped by a signal."""

import contextlib
import importlib
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import is_divergence
from td2048.sweeping.sweep import Sweep
from td2048.units import counted


def _has_current_report(sweep: Sweep) -> bool:
    """Whether the report of a single run is newer than the run, so that it need not be written again."""
    page = Path(sweep.folder or "", "report.html")
    (outcome,) = sweep.outcomes.values()
    return page.exists() and page.stat().st_mtime >= RunFolder(outcome.path).record_file.stat().st_mtime


def _import_the_report() -> None:
    """That takes most of a second, which is best spent while the runs train."""
    for module in ("td2048.cli.report_command", "matplotlib.backends.backend_pdf"):
        importlib.import_module(module)


def run_to_end(sweep: Sweep, work: Callable[[], None]) -> int:
    """Do the `work`, close Ray, write the report, and return the exit status."""
    sweep.while_waiting = _import_the_report
    try:
        with sweep.display.catching_signals():
            with contextlib.closing(sweep):
                work()
            if sweep.manifest.errors:
                failed = counted(len(sweep.manifest.errors), "run")
                would_recur = all(map(is_divergence, sweep.manifest.errors.values()))
                advice = (
                    " because the weights diverged."
                    if would_recur
                    else ". To try again, run the same command."
                )
                print(f"{failed} failed{advice}", file=sys.stderr)
            if sweep.is_single_run and _has_current_report(sweep):
                print(f"Report: {sweep.folder}{os.sep}report.html")
            elif sweep.folder:
                from td2048.cli.report_command import report_sweep

                report_sweep(sweep.folder, sweep.manifest.command, with_table=not sweep.is_single_run)
    except KeyboardInterrupt:
        print(
            f"\nStopped. To go on, run the same command again:\n  {sweep.manifest.command}", file=sys.stderr
        )
        return 128 + (sweep.display.stop_signal or signal.SIGINT)
    return 1 if sweep.manifest.errors else 0
