"""Turning a file of scores into a sheet: headings, and rows of cells. `sheet_columns.py` then says what those mean.

This module has the tables, the lists, JSON and .npy, and `labelled_lines.py` the rest. Each function raises ValueError
with the reason.
"""

import csv
import itertools
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from td2048.foreign.headings import SCORE, plain, role_of
from td2048.foreign.log_curves import Hints, Lines
from td2048.text import read_pieces

Row = tuple[int, Sequence[str]]  # The number of its line, and its cells.

GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ]\d{3})+")  # 12.345 and 12,345 may be thousands or a fraction.
_MOST_JSON_BYTES = 2**24
_COMMENT = re.compile(r"^[ \t]*(//|#).*", re.MULTILINE)
_NUMERIC = re.compile(r"[-+.]?\d[\d., ]*([eE][+-]?\d+)?%?")


@dataclass
class Sheet:
    """The rows of a file, which can be gone through once.

    Attributes:
        headings: That of each column. They are empty if the file has none.
        rows: Its rows.
        unit: What messages call a row.
        left_out: What the rows do not have, in words. It is complete once they have been gone through.
        between: The first line of text between its rows, which may begin another run.
        form: What to give as --line, to read its rows in another way.
    """

    headings: list[str]
    rows: Iterable[Row] = ()
    unit: str = "line"
    left_out: list[str] = field(default_factory=list)
    between: tuple[int, str] | None = None
    form: str = ""


def _cells(line: str, separator: str) -> list[str]:
    """NumPy writes "# " before its headings."""
    line = line[:50_000].removeprefix("# ")
    (cells,) = csv.reader(
        [" ".join(line.split()) if separator == " " else line], delimiter=separator, skipinitialspace=True
    )
    return [cell.strip(" '\t") for cell in cells]


def _usual_width(rows: Iterable[Sequence[str]]) -> int:
    """The number of cells in most of the rows that have a number."""
    widths = Counter(len(row) for row in rows if any(map(_NUMERIC.fullmatch, row)))
    return max(widths, key=widths.__getitem__, default=0)


def table_in(head: Sequence[str], lines: Lines, hints: Hints) -> Sheet | None:
    """The table of a file whose first lines are `head`, or None if they have no rows of numbers."""
    separator = next(
        (sign for sign in ";\t,| " if _usual_width(_cells(line, sign) for line in head) > 1), ";"
    )
    if all(GROUPED.fullmatch(line.strip()) for line in head if line.strip()):  # It may be one number.
        separator = ";"
    rows = [_cells(line, separator) for line in head]
    if not (width := _usual_width(rows)):
        return None
    asked = hints.column and hints.column.lower()

    def known(row: Sequence[str]) -> int:
        """How many cells are headings that td2048 or the user knows. It is 0 for a row without those of scores."""
        if any(_NUMERIC.fullmatch(cell) and not role_of(cell) for cell in row):
            return 0
        has_scores = any(
            role_of(cell) == SCORE or (cell.lower() == asked and not cell.isdecimal()) for cell in row
        )
        return has_scores and 1 + sum(bool(role_of(cell)) for cell in row)

    def is_data(row: Sequence[str]) -> bool:
        return len(row) == width and any(map(_NUMERIC.fullmatch, row)) and not known(row)

    # Above the headings there may be a title, and below them a row of units.
    first = next(
        (n for n, row in enumerate(rows) if is_data(row) and not any(map(known, rows[n + 1 : n + 3]))),
        len(rows),
    )
    above = [row for row in rows[:first] if len(row) == width and any(row)]
    headings = max(above, key=lambda row: (known(row), any(row[1:])), default=[""] * width)
    data = [row for row in rows[first:] if is_data(row)] or [headings]
    has_words = [not _NUMERIC.fullmatch(cell or "0") for cell in data[0]]
    if separator == " " and not above and not asked and any(has_words):
        return None  # These are sentences.
    names = headings if above else [f"column {number}" * words for number, words in enumerate(has_words, 1)]
    # Spreadsheets keep empty columns. That of the scores may get its values further down.
    used = [at for at, name in enumerate(names) if any(row[at] for row in data) or known([name])]
    sheet = Sheet(
        [names[at] for at in used],
        left_out=[name for at, name in enumerate(names) if name and at not in used],
    )
    if any(any(row) and row != headings for row in rows[:first]):
        sheet.left_out.append("the text above its rows")
    sheet.rows = _rows(sheet, itertools.islice(lines, first, None), separator, headings, used)
    return sheet


def _rows(
    sheet: Sheet, lines: Lines, separator: str, headings: Sequence[str], used: Sequence[int]
) -> Iterator[Row]:
    text = None
    for number, line in lines:
        is_number = line.isdecimal()  # The longest logs have only such lines.
        cells = [line] if is_number else _cells(line, separator)
        if not is_number and (cells == headings or not re.search(r"\d", line)):
            text = text or (re.search(r"\w", line) and (number, line))
        elif len(cells) == len(headings):
            sheet.between = sheet.between or text
            yield number, cells if len(used) == len(cells) else [cells[column] for column in used]
        else:
            raise ValueError(
                f"line {number}: {line.strip()[:40]!r} is no row of a table of {len(headings)} columns. "
                "Delete it, or give the form of the rows with --line"
            )
    sheet.left_out += ["the lines without numbers"] if text else []


def list_in(pieces: Iterable[str], heading: str) -> Sheet:
    """Scores side by side, as in a JSON list or a printed one."""

    def words() -> Iterator[str]:
        for piece in pieces:
            if "..." in piece:
                raise ValueError(
                    "was printed with ... in place of most scores; save the array with numpy.save"
                )
            yield from re.sub(r"(?:np\.)?(?:u?int|float)\d+|array|[][(),;\"]", " ", piece).split()

    return Sheet([heading], enumerate(zip(words()), 1), "entry")


def _of_columns(headings: Sequence[str], columns: Sequence[Iterable[Any]]) -> Sheet:
    texts = (("" if cell is None else str(cell) for cell in column) for column in columns)
    return Sheet(list(headings), enumerate(zip(*texts, strict=True), 1), "entry")


def array_in(path: Path) -> Sheet:
    """A .npy file."""
    try:
        stored = np.load(path, mmap_mode="r").squeeze()
    except Exception:
        raise ValueError("is not an array of numbers, or is cut off") from None
    if stored.dtype.kind not in "iuf" or stored.ndim > 2 or not stored.size or stored.shape[1:] > (100,):
        raise ValueError("must hold numbers: a score for each game, or a row for each")
    columns = list(stored.T) if stored.ndim == 2 else [stored.reshape(-1)]
    return _of_columns([""] * len(columns), columns)


def json_in(path: Path, hints: Hints) -> Sheet:
    """Named lists, a list of rows, or an object on each line. Lines of comment are allowed."""
    if path.stat().st_size > _MOST_JSON_BYTES:
        raise ValueError(
            "is too large for JSON that is more than one list of scores. Give its form with --line"
        )
    text = _COMMENT.sub("", "".join(read_pieces(path)))
    try:
        is_one_a_line = re.match(r"\s*\{.*\}\s*\n\s*\{", text)
        text = "[" + re.sub(r"(?<=})(?=[ \t]*\n\s*{)", ",", text) + "]" if is_one_a_line else text
        content = json.loads(text)
    except json.JSONDecodeError as error:
        if text[: error.pos + 1].rstrip("]} \t\n").endswith(",") and text[error.pos :].strip():
            raise ValueError(f"line {error.lineno}: JSON allows no comma before a closing bracket") from None
        raise ValueError(f"line {error.lineno}: the JSON is cut off or damaged ({error.msg})") from None
    except RecursionError:
        raise ValueError("is nested too deeply") from None
    if isinstance(content, dict):
        return _of_named_lists(content, hints)
    if content and all(isinstance(row, dict) for row in content):
        names = list(dict.fromkeys(name for row in content for name in row))
        return _of_columns(names, [[row.get(name) for row in content] for name in names])
    if not all(isinstance(row, list) for row in content) or len(set(map(len, content))) != 1:
        raise ValueError("is JSON, but holds no list or table of scores")
    columns = content if len(content) == 1 else list(zip(*content, strict=True))
    return _of_columns([""] * len(columns), columns)


def _of_named_lists(content: dict[str, Any], hints: Hints) -> Sheet:
    lists = {name: values for name, values in content.items() if isinstance(values, list)}
    if chosen := next(
        (values for name, values in lists.items() if plain(name) == plain(hints.column or "")), None
    ):
        lists = {name: values for name, values in lists.items() if len(values) == len(chosen)}
    if len(set(map(len, lists.values()))) != 1:
        lengths = ", ".join(f"{len(values):,} {name}" for name, values in lists.items())[:200]
        raise ValueError(
            f"has {lengths}. Say which list holds the scores with --column"
            if lists
            else "is JSON, but holds no list of scores"
        )
    sheet = _of_columns(list(lists), list(lists.values()))
    sheet.left_out += [name for name in content if name not in lists]
    return sheet
