"""The commands `td2048 report` and `td2048 pack`, and the table and report with which a sweep ends."""

import argparse
import errno
import shlex
from pathlib import Path

from td2048.analysis.reporting.writer import parse_measure, parse_width, write_report
from td2048.api import packing
from td2048.config.parsers import checked_flag
from td2048.errors import InputError
from td2048.foreign.logs import Hints
from td2048.storage.atomic_files import require_writable
from td2048.units import size


def _say(text: str) -> None:
    print(f"\n{text}", flush=True)


def report_sweep(folder: Path, command: str, with_table: bool) -> None:
    """Write the report of a sweep that this command has just ended. With `with_table`, also print the ranking."""
    try:
        page = write_report(folder, say=_say if with_table else lambda _: None, typed_command=command)
    except InputError as refusal:  # The runs are trained, so this is no bad input.
        raise FileExistsError(errno.EEXIST, f"td2048 report {shlex.quote(str(folder))}: {refusal}") from None
    _say(f"Report: {page}")


def report(arguments: argparse.Namespace) -> None:
    """Print the ranking of some runs, and write their report."""
    if arguments.out:
        require_writable(arguments.out, "--out")
    hints = Hints.of(vars(arguments), checked_flag)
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
        force=arguments.force,
    )
    _say(f"Report: {page}")


def pack(arguments: argparse.Namespace) -> None:
    """Write a sweep into a zip file."""
    file = packing.pack(arguments.sweep, arguments.file, weights=arguments.weights, force=arguments.force)
    print(f"Wrote {file} ({size(file.stat().st_size)}). It unpacks into the results folder {file.stem}.")
