"""Reading the cells of a sheet as numbers, a few thousand rows at a time. Bad ones raise ValueError."""

import itertools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.foreign.sheets import GROUPED, Sheet
from td2048.units import counted

_ROWS_AT_A_TIME = 1000
_MOST_VALUES = 1000  # That are kept of a column, to see whether it repeats them.
_NUMBER = re.compile(r"[-+]?(\d{1,20}([.,]\d*)?|[.,]\d+)(e[+-]?\d{1,2})? ?%?", re.IGNORECASE)


@dataclass
class Cells:
    """The rows of a sheet that have a score. Its dicts are by the number of the column.

    Attributes:
        unit: What messages call a row.
        lines: Where each row stands in the file.
        numbers: The columns that were read as numbers.
        values: The first different texts of every column, each with a number.
        codes: For the columns that may part runs, that number in each row.
    """

    unit: str
    lines: NDArray[Any]
    numbers: dict[int, NDArray[Any]]
    values: dict[int, dict[str, int]]
    codes: dict[int, NDArray[Any]]

    @property
    def rows(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        """Such as "line 7"."""
        return f"{self.unit} {self.lines[row]}"

    def text_at(self, column: int, row: int) -> str:
        """A cell of one of the `codes`."""
        return list(self.values[column])[min(self.codes[column][row], _MOST_VALUES - 1)]

    def may_part_runs(self, column: int) -> bool:
        """Whether a column has a few values, which it repeats."""
        return 1 < len(self.values[column]) < min(self.rows // 2 + 1, _MOST_VALUES)

    def has_words(self, column: int) -> bool:
        """Whether a column has anything but numbers."""
        return not all(map(_NUMBER.fullmatch, filter(None, self.values[column])))

    def has_percent(self, column: int) -> bool:
        """Whether a column's numbers have a percent sign."""
        return any(value.endswith("%") for value in self.values[column])


def read_cells(sheet: Sheet, score: int, numeric: Collection[int], coded: Collection[int]) -> Cells:
    """Go through a sheet's rows. Those with nothing in the column `score` are left out."""
    parts: dict[object, list[NDArray[Any]]] = {
        name: [np.zeros(0, np.int32)] for name in ("lines", *numeric, *coded)
    }
    values: dict[int, dict[str, int]] = {column: {} for column in range(len(sheet.headings))}
    rows, empty = iter(sheet.rows), 0
    while chunk := list(itertools.islice(rows, _ROWS_AT_A_TIME)):
        scored = [row for row in chunk if row[1][score]]
        empty += len(chunk) - len(scored)
        if not scored:
            continue
        lines, cells = zip(*scored, strict=True)
        parts["lines"].append(np.array(lines, np.int32))
        for column, texts in enumerate(zip(*cells, strict=True)):
            known = values[column]
            for text in dict.fromkeys(texts) if len(known) < _MOST_VALUES else ():
                known.setdefault(text, len(known))
            if column in numeric:
                parts[column].append(_numbers(texts, lines, sheet, column))
            elif column in coded:
                parts[column].append(np.array([known.get(text, _MOST_VALUES) for text in texts], np.int32))
    sheet.left_out += [f"{counted(empty, 'row')} without a score"] if empty else []
    whole = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    return Cells(
        sheet.unit,
        whole["lines"],
        {column: whole[column] for column in numeric},
        values,
        {column: whole[column] for column in coded},
    )


def _numbers(texts: Sequence[str], lines: Sequence[int], sheet: Sheet, column: int) -> NDArray[Any]:
    """Whole numbers get 32 bits, which halves the memory of a long list."""
    if (
        all(texts)
        and (digits := "".join(texts)).isascii()
        and digits.isdecimal()
        and max(map(len, texts)) < 10
    ):
        return np.array(list(map(int, texts)), np.int32)
    # Only another cell can show that a mark is a decimal one.
    has_decimals = any(re.search("[.,]", text) and not GROUPED.fullmatch(text) for text in texts)
    for line, text in zip(lines, texts, strict=True):
        where = f"{sheet.unit} {line}: "
        if not text:
            raise ValueError(
                f"{where}the cell of {sheet.headings[column] or f'column {column + 1}'} is empty"
            )
        if GROUPED.fullmatch(text) and not (has_decimals and _NUMBER.fullmatch(text)):
            raise ValueError(
                f"{where}{text[:40]!r} may have a separator of thousands. Write it without one, or give the "
                "form of the lines with --line"
            )
        if not _NUMBER.fullmatch(text):
            raise ValueError(
                f"{where}{text[:40]!r} is not a number, but stands in {sheet.headings[column] or 'a column of numbers'}"
            )
    return np.array([float(text.rstrip("% ").replace(",", ".")) for text in texts])
