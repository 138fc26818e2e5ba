"""A report's files: the page, and beside it every figure and table."""

import base64
import io
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from td2048 import system
from td2048.analysis.figures.drawing import Figure, style
from td2048.analysis.pages import render
from td2048.analysis.tabulating.tables import Table, as_csv
from td2048.storage.files import replacing, write_text


def remove_earlier_report(folder: Path) -> None:
    """A table of failures, say, must not outlast them. Only what the earlier page names is removed."""
    page = folder / "report.html"
    earlier = page.read_text(encoding="utf-8", errors="replace") if page.exists() else ""
    for kind, name in re.findall(r'data-td2048-(figure|table)="(\w+)"', earlier):
        for suffix in ("png", "pdf") if kind == "figure" else ("csv", "md", "tex"):
            system.discard(folder / f"{name}.{suffix}")


def _rendered(figure: Figure) -> tuple[bytes, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    with style():
        figure.savefig(png, format="png", dpi=150, pil_kwargs={"compress_level": 3})
        figure.set_layout_engine(None)  # The PDF can use the same layout.
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def write_report(
    folder: Path,
    figures: Iterable[tuple[str, Figure]],
    tables: Mapping[str, Table],
    frames: Mapping[str, pd.DataFrame],
    page_values: Mapping[str, Any],
) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    remove_earlier_report(folder)
    images, files = {}, {}
    for name, figure in figures:
        png, pdf = _rendered(figure)
        images[name], files[f"{name}.png"], files[f"{name}.pdf"] = base64.b64encode(png).decode(), png, pdf
        figure.clear()
    for name, table in tables.items():
        texts = {"csv": as_csv(table.numbers), "md": table.markdown(), "tex": table.latex()}
        files |= {f"{name}.{ending}": text.encode() for ending, text in texts.items()}
    files |= {f"{name}.csv": as_csv(frame).encode() for name, frame in frames.items()}
    for name, content in files.items():
        try:
            with replacing(folder / name) as file:
                file.write(content)
        except PermissionError:
            if not (system.WINDOWS or (folder / name).exists()):
                raise
            system.say(f"{folder / name} is open in another program, so it is OUT OF DATE", sys.stderr)
    write_text(folder / "report.html", render("report.html", images=images, **page_values))
    return folder / "report.html"
