"""What a table is indexed by: a tuple of cells, the same within a range of tiles, or an idea's feature."""

from collections.abc import Iterator
from dataclasses import dataclass

Size = tuple[int, int]  # A board's rows and columns. Its cells are numbered row by row.


@dataclass(frozen=True)
class Ranged:
    """A tuple that tells apart only the tiles from 2**low to 2**high, so that it can have more cells.

    0123:4-16   empty, below, 4, 8, 16, above
    0123@2-8    empty, 2, 4, 8; a read that meets any other tile is dropped
    """

    cells: tuple[int, ...]
    low: int
    high: int
    drops: bool

    def __iter__(self) -> Iterator[int]:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    def __str__(self) -> str:
        return f"{name_of(self.cells)}{':@'[self.drops]}{2**self.low}-{2**self.high}"

    @property
    def shift(self) -> int:
        """A tile within the range has the symbol exponent - shift."""
        return self.low - 1 if self.drops else max(self.low - 2, 0)

    @property
    def symbols(self) -> int:
        return 1 + self.high - self.shift + (not self.drops and self.high < 15)


Cells = tuple[int, ...] | Ranged
Table = Cells | int  # A feature is given by its number of weights.


def name_of(cells: Cells) -> str:
    return str(cells) if isinstance(cells, Ranged) else "".join(f"{cell:x}" for cell in cells)


def table_size(table: Table) -> int:
    if isinstance(table, int):
        return table
    return int((table.symbols if isinstance(table, Ranged) else 16) ** len(table))


def largest_tile(board: Size) -> int:
    return min(2 << board[0] * board[1], 65536)


def winning_tile(board: Size) -> int:
    """2048, or on a small board the largest tile that does not take a lucky 4."""
    return min(largest_tile(board) // 2, 2048)


def images(cells: Cells, board: Size = (4, 4)) -> list[tuple[int, ...]]:
    """A tuple's rotations and reflections: 8 on a square board, and 4 on any other.

    In this order `lanes.total` gives all images of a board the same value to the last bit,
    so that moves which tie by symmetry really tie.
    """
    rows, columns = board

    def image(cell: int, flip: int, mirror: int, transpose: int) -> int:
        row, column = divmod(cell, columns)
        row, column = rows - 1 - row if flip else row, columns - 1 - column if mirror else column
        return rows * column + row if transpose else columns * row + column

    lanes = range(0, 8, 1 if rows == columns else 2)
    return [tuple(image(cell, lane & 2, lane & 4, lane & 1) for cell in cells) for lane in lanes]
