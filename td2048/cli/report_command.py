"""`td2048 report`, and the table and report that end a sweep."""

import argparse
import contextlib
from pathlib import Path

from td2048.analysis.report_writer import publish
from td2048.config.parsers import option
from td2048.foreign.logs import Hints
from td2048.storage import manifest
from td2048.storage.atomic_files import require_writable


def _say(text: str) -> None:
    print(f"\n{text}", flush=True)


def report_sweep(folder: Path, contents: manifest.Manifest, with_table: bool) -> None:
    with contextlib.suppress(OSError):  # On a full disk the table can still be printed.
        contents.write(folder)
    _say(f"Report: {publish(folder, say=_say) if with_table else publish(folder)}")


def report(arguments: argparse.Namespace) -> None:
    if arguments.out:
        require_writable(arguments.out, "--out")
    hints = Hints.of(arguments.games_per_line, arguments.column, option)
    page = publish(
        arguments.paths, arguments.out, arguments.where, arguments.baseline, arguments.x, hints, _say
    )
    _say(f"Report: {page}")
