"""A report's files: the page, and beside it every figure and table."""

import base64
import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from td2048.analysis.drawing import Figure, style
from td2048.analysis.pages import render
from td2048.analysis.tables import Table, write_csv
from td2048.storage.files import replacing, write_text


def remove_earlier_report(folder: Path) -> None:
    """A table of failures, say, must not outlast them. Only what the earlier page names is removed."""
    page = folder / "report.html"
    earlier = page.read_text(encoding="utf-8", errors="replace") if page.exists() else ""
    for kind, name in re.findall(r'data-td2048-(figure|table)="(\w+)"', earlier):
        for suffix in ("png", "pdf") if kind == "figure" else ("csv", "md", "tex"):
            (folder / f"{name}.{suffix}").unlink(missing_ok=True)


def _save(figure: Figure, stem: Path) -> bytes:
    png = io.BytesIO()
    with style():
        figure.savefig(png, format="png", dpi=150)
        figure.set_layout_engine("none")  # The PDF can use the same layout.
        with replacing(stem.with_suffix(".pdf")) as file:
            figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    with replacing(stem.with_suffix(".png")) as file:
        file.write(png.getvalue())
    return png.getvalue()


def write_report(
    folder: Path,
    figures: Iterable[tuple[str, Figure]],
    tables: Mapping[str, Table],
    frames: Mapping[str, pd.DataFrame],
    page_values: Mapping[str, Any],
) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    remove_earlier_report(folder)
    images = {}
    for name, figure in figures:
        images[name] = base64.b64encode(_save(figure, folder / name)).decode()
        figure.clear()
    for name, table in tables.items():
        table.write(folder, name)
    for name, frame in frames.items():
        write_csv(frame, folder / f"{name}.csv")
    write_text(folder / "report.html", render("report.html", images=images, **page_values))
    return folder / "report.html"
