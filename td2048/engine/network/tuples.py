"""What can index a table: a plain tuple of cells, a tuple that sees only a range of tiles, or an idea's feature."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

Size = tuple[int, int]  # A board's rows and columns. Its cells are numbered row by row.


@dataclass(frozen=True)
class Ranged:
    """A tuple that tells apart only the tiles from 2**low to 2**high.

    Each cell then has fewer than 16 symbols, so the table is smaller and the tuple can have more cells:

        0123:4-16   has the symbols empty, below 4, 4, 8, 16, and above 16.
        0123@2-8    has the symbols empty, 2, 4 and 8. A read that meets any other tile is dropped: it adds 0.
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
        sign = "@" if self.drops else ":"
        return f"{name_of(self.cells)}{sign}{2**self.low}-{2**self.high}"

    @property
    def shift(self) -> int:
        """What to subtract from the exponent of a tile within the range, to get its symbol."""
        return self.low - 1 if self.drops else max(self.low - 2, 0)

    @property
    def symbols(self) -> int:
        """The number of values that one cell can have in the index."""
        has_symbol_above = not self.drops and self.high < 15
        return 1 + self.high - self.shift + int(has_symbol_above)

    def symbol_of(self, exponent: int) -> int:
        """The symbol of a tile, unless its read is dropped."""
        return min(max(exponent - self.shift, 1), self.symbols - 1) if exponent else 0


Cells = tuple[int, ...] | Ranged
TableShape = Cells | int  # A feature is given by its number of weights.


def name_of(cells: Cells) -> str:
    """A tuple as it is typed, with a hex digit for each cell: (4, 5, 10) is 45a."""
    return str(cells) if isinstance(cells, Ranged) else "".join(f"{cell:x}" for cell in cells)


def table_size(table: TableShape) -> int:
    """The number of weights in a table."""
    if isinstance(table, int):
        return table
    return int((table.symbols if isinstance(table, Ranged) else 16) ** len(table))


def largest_tile(board: Size) -> int:
    """The largest tile that fits a board of this size. It takes a 4 that spawns in the last free cell."""
    return min(2 ** (board[0] * board[1] + 1), 65536)


def winning_tile(board: Size) -> int:
    """The tile that counts as a win: 2048, or on a small board the largest that does not need a lucky 4."""
    return min(largest_tile(board) // 2, 2048)


def images(cells: Cells, board: Size = (4, 4)) -> list[tuple[int, ...]]:
    """A tuple's rotations and reflections: 8 on a square board, and 4 on any other.

    Their order matters. With it, `vectors.total` gives all rotations of a board the same value to the last
    bit, so that moves which are equal by symmetry really tie.
    """
    rows, columns = board

    def image(cell: int, mirror: bool, flip: bool, transpose: bool) -> int:
        row, column = divmod(cell, columns)
        if flip:
            row = rows - 1 - row
        if mirror:
            column = columns - 1 - column
        return rows * column + row if transpose else columns * row + column

    transposes = (False, True) if rows == columns else (False,)
    symmetries = itertools.product((False, True), (False, True), transposes)
    return [tuple(image(cell, *symmetry) for cell in cells) for symmetry in symmetries]
