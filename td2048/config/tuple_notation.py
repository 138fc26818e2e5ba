"""Reading tuples in the ways that people write them: hex digits, lists of cells, C++ braces or (row, column)
pairs.

Like all parsers, each function raises ValueError with the end of a sentence.
"""

import json
import numbers
import re
from typing import Any

from td2048.config.parsers import is_list, takes
from td2048.config.schema import format_value
from td2048.engine.network.layout import MAX_TUPLES
from td2048.engine.network.tuples import Cells, Ranged, Size

MOST_CELLS, MOST_RANGED_CELLS = 7, 9
WRITTEN_TUPLE = re.compile(r"([0-9a-fA-F]*)([:@].*)?")


def with_range(cells: tuple[int, ...], written: str | None) -> Cells:
    """A tuple of these cells. `written` is its range of tiles, such as ":2-128" or "@2-128", or None."""
    if not 1 <= len(cells) <= (MOST_RANGED_CELLS if written else MOST_CELLS):
        raise ValueError(
            f"has a tuple of {len(cells)} cells, but a tuple has 1 to {MOST_CELLS}, "
            f"or up to {MOST_RANGED_CELLS} with a range of tiles, as in 01234567:2-128"
        )
    if not written:
        return cells
    exponents = {str(2**exponent): exponent for exponent in range(1, 16)}
    low, high = (exponents.get(tile, 0) for tile in written[1:].partition("-")[::2])
    if not 0 < low <= high:
        raise ValueError(
            f"has the range {written}, but a range runs between two tiles, as in {written[0]}2-128"
        )
    return Ranged(cells, low, high, drops=written[0] == "@")


def _cells(value: Any) -> Cells:
    written = None
    if isinstance(value, str | Ranged):
        if not (found := WRITTEN_TUPLE.fullmatch(str(value))):
            advice = (
                ". Leave out 0x, and write the cells in order" if str(value).lower().startswith("0x") else ""
            )
            raise ValueError(f"has '{value}', which is not made of the hex digits 0 to f{advice}")
        value = [int(digit, 16) for digit in found[1]]
        written = found[2]
    if not is_list(value):
        raise ValueError(
            "has a number where a tuple belongs. Quote hex tuples, as in ['012345','45689a'], "
            "or list the cells, as in [[0,1,2,3],[4,5,6,7]]"
        )
    cells = list(value)
    for cell in cells:
        if isinstance(cell, bool) or not isinstance(cell, numbers.Integral) or not 0 <= int(cell) <= 15:
            raise ValueError(f"has the cell {cell!r}, but cells run from 0 to 15")
        if cells.count(cell) > 1:
            raise ValueError(f"has the cell {cell} repeated in one tuple")
    return with_range(tuple(map(int, cells)), written)


@takes(f"1 to {MAX_TUPLES} tuples")
def tuples(value: Any) -> tuple[Cells, ...]:
    """Parse a network's tuples: a list of them, or hex tuples joined by + or spaces."""
    if isinstance(value, str):
        listed = value.replace("+", " ").split()
    else:
        listed = value if is_list(value) else [value]
    parsed = tuple(map(_cells, listed))
    if not parsed:
        raise ValueError("is empty, but a network needs at least one tuple")
    if len(parsed) > MAX_TUPLES:
        raise ValueError(f"has {len(parsed)} tuples, but the limit is {MAX_TUPLES}")
    return parsed


def _has_brackets(value: Any) -> bool:
    if isinstance(value, str):
        return bool(re.search(r"[\[({]", value))
    return is_list(value) and any(map(_has_brackets, value))


def _is_pair(value: Any) -> bool:
    return is_list(value) and len(value) == 2 and all(isinstance(n, numbers.Integral) for n in value)


def _from_text(text: str) -> Any:
    """Read C++ braces or Python's parentheses as nested lists, without the comments of either."""
    text = re.sub(r"(#|//).*|/\*(?s:.*?)\*/", "", text)
    with_brackets = text.strip().rstrip(";,").translate(str.maketrans("{}()", "[][]"))
    without_trailing_commas = re.sub(r",\s*(?=])", "", with_brackets)
    try:
        value = json.loads(f"[{without_trailing_commas}]")
    except (ValueError, RecursionError):
        raise ValueError("is not a list of cells, such as [[0,1,2,3],[4,5,6,7]]") from None
    # We added brackets around it, which a list of tuples already had.
    if len(value) == 1 and is_list(value[0]) and all(map(is_list, value[0])):
        value = value[0]
    looks_like_positions = "(" in text and all(_is_pair(each) and max(each) < 4 for each in value)
    if not looks_like_positions:
        return value
    if all(row != column for row, column in value):  # A tuple cannot have the same cell twice.
        raise ValueError(
            "could be tuples of two cells, or (row, column) pairs. For pairs, put each tuple in "
            "brackets: [[(0,1),(0,2)]]. For cells, use square brackets only: [[0,1],[0,2]]"
        )
    return [value]


def as_cell_lists(value: Any, board: Size) -> Any:
    """Rewrite tuples that have braces, parentheses or (row, column) pairs as lists of cells.

    Any other value is returned as it is.
    """

    def cell(place: Any) -> Any:
        if not _is_pair(place):
            return place
        if not all(0 <= n < limit for n, limit in zip(place, board, strict=True)):
            raise ValueError(f"has (row, column) = {tuple(place)}, which is off the board; both count from 0")
        return board[1] * place[0] + place[1]

    value = _from_text(format_value(value)) if _has_brackets(value) else value
    if not is_list(value):
        return value
    return [list(map(cell, each)) if is_list(each) else each for each in value]
