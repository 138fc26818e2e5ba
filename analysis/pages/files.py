"""A page from its template, and the files beside it: every figure and table in several formats."""

import base64
import io
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from td2048 import system
from td2048.analysis.figures.canvas import Figure, house_style, layout
from td2048.analysis.tables.latex_text import beyond_pdflatex
from td2048.analysis.tables.table import Table, as_csv
from td2048.errors import InputError
from td2048.storage.user_files import files_of_page, write_files

PAGE = "report.html"


Files = dict[Path, bytes]
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _rendered(figure: Figure) -> dict[str, bytes]:
    """A figure in each format, by the ending of its file. No date goes in, so the same figure gives the same bytes."""
    png, pdf, svg = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with house_style():
        figure.savefig(
            png, format="png", dpi=300 if layout().width else 150, pil_kwargs={"compress_level": 3}
        )
        figure.set_layout_engine(None)  # The others can use the same layout.
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue(), "svg": svg.getvalue()}


def report_files(
    folder: Path,
    figures: Iterable[tuple[str, Figure]],
    tables: Mapping[str, Table],
    frames: Mapping[str, pd.DataFrame],
    page_values: Mapping[str, Any],
    page: str = PAGE,
    template: str | None = None,
) -> Files:
    """The content of each file of a report, with the page last. By default its template has its name."""
    images = {}
    files: dict[str, bytes] = {}
    for name, figure in figures:
        formats = _rendered(figure)
        images[name] = base64.b64encode(formats["png"]).decode()
        files |= {f"{name}.{ending}": content for ending, content in formats.items()}
        figure.clear()
    for name, table in tables.items():
        texts = {"csv": as_csv(table.numbers), "md": table.markdown(), "tex": table.latex(layout().width)}
        files |= {f"{name}.{ending}": text.encode() for ending, text in texts.items()}
    if letters := beyond_pdflatex(
        "".join(text.decode() for name, text in files.items() if name.endswith(".tex"))
    ):
        advice = "compile them with XeLaTeX and a font that has those, or give other names with --label"
        system.say(f"note: pdflatex does not know {letters[:20]} in the LaTeX tables; {advice}", sys.stderr)
    files |= {f"{name}.csv": as_csv(frame).encode() for name, frame in frames.items()}
    files[page] = render(template or page, images=images, **page_values).encode()
    return {folder / name: content for name, content in files.items()}


def replace_report(files: Files, inputs: Iterable[Path], force: bool = False) -> None:
    """Write a report, and only then remove what an earlier one had and this one has not.

    A table of failures, say, must not outlast them. `inputs` are the logs that the report was made from.
    """
    earlier = {file for page in files if page.suffix == ".html" for file in files_of_page(page)}
    touched = {path.resolve() for path in (*files, *earlier)}
    for path in inputs:
        if path.resolve() in touched:
            raise InputError(f"the report would overwrite its input {path}; write it to another folder")
    write_files(files, force, earlier)


def render(template: str, **values: Any) -> str:
    """The page that a template gives with these values. Every value is escaped."""
    said: set[str] = set()

    def once(text: str) -> str:
        """A caption must stand alone in a paper, but the page says each of its sentences only once."""
        new = [sentence for sentence in re.split(r"(?<=\.) (?=[A-Z±])", text) if sentence not in said]
        said.update(new)
        return " ".join(new)

    return _TEMPLATES.get_template(template).render(once=once, **values)
