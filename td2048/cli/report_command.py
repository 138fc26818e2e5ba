"""The command `td2048 report`, and the table and report with which a sweep ends."""

import argparse
from pathlib import Path

from td2048.analysis.reporting.writer import parse_measure, parse_width, write_report
from td2048.config.parsers import checked_flag
from td2048.errors import InputError
from td2048.foreign.logs import Hints
from td2048.storage.atomic_files import require_writable


def _say(text: str) -> None:
    print(f"\n{text}", flush=True)


def report_sweep(folder: Path, with_table: bool) -> None:
    """Write a sweep's report. With `with_table`, also print the ranking."""
    _say(f"Report: {write_report(folder, say=_say) if with_table else write_report(folder)}")


def report(arguments: argparse.Namespace) -> None:
    """Print the ranking of some runs, and write their report."""
    if arguments.out:
        require_writable(arguments.out, "--out")
    hints = Hints.of(arguments.games_per_line, arguments.column, checked_flag)
    width = checked_flag("width", arguments.width, parse_width)
    groups: dict[str, list[str]] = {}
    for name, *paths in arguments.group:
        groups.setdefault(name, []).extend(paths)
    if not arguments.paths and not groups:
        raise InputError("give a results folder, a run or a log")
    page = write_report(
        arguments.paths,
        arguments.out,
        arguments.where,
        arguments.baseline,
        arguments.x,
        hints,
        _say,
        width,
        dict(arguments.label),
        checked_flag("measure", arguments.measure, parse_measure),
        groups,
    )
    _say(f"Report: {page}")
