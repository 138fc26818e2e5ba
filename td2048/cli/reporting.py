"""`td2048 report`, and the table and report that end a sweep."""

import argparse
import contextlib
from collections.abc import Sequence
from pathlib import Path

from td2048.analysis.report import Report
from td2048.storage import manifest
from td2048.storage.files import require_writable


def _publish(
    paths: Sequence[str | Path], out: Path, where: Sequence[str] = (), baseline: Sequence[str] = ()
) -> None:
    made = Report(paths, where, baseline)
    print(f"\n{made.as_text()}", flush=True)
    print(f"\nReport: {made.write(out)}")


def report_sweep(folder: Path, contents: manifest.Manifest) -> None:
    with contextlib.suppress(OSError):  # On a full disk the table can still be printed.
        contents.write(folder)
    _publish([folder], folder)


def report(arguments: argparse.Namespace) -> None:
    first = Path(arguments.paths[0])
    whole_sweep = len(arguments.paths) == 1 and not arguments.where and (first / manifest.FILE).exists()
    out = arguments.out or (first if whole_sweep else Path("report"))
    require_writable(out, "--out")
    _publish(arguments.paths, out, arguments.where, arguments.baseline)
