"""Where a network's weights are in memory, and the plan by which kernels compute their slots.

A slot is the position of a weight within a bank, which is one full set of tables. In files, a tuple's index
has one hex digit for each cell. In memory its bits are reordered, so that the weights that are read most
share cache lines.

A plan describes the tuples as data. So one compiled kernel serves every network.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from td2048.engine.network.tuples import Ranged, Size, TableShape, images, table_size

LANES = 8  # The reads in a group.
MAX_TUPLES = 256
MAX_WEIGHTS = 2**31 - 2**20  # Slots are signed 32-bit numbers.
CHUNK_CELLS = 4  # Tables are read and written 16**4 entries at a time, which stay in the cache.

# A plan has these rows for each group of eight reads. Each row has a 32-bit word for each read.
LOW_CELLS = 0  # For each byte of the index, the cell that fills its low hex digit.
HIGH_CELLS = 1  # The same for its high hex digit.
SWAP_MASK, SWAP_DISTANCE = 2, 3  # From `bit_swap`.
TABLE_START = 4
UNFOLD = 5  # Only in a folded plan: which of the group's distinct reads this one repeats.
# The other rows are zero unless the group has a ranged tuple.
BASE = 6  # The number of symbols.
NINTH_CELL = 7
SHIFT, TOP, DROPS = 8, 9, 10  # Ranged.shift, the highest symbol, and 255 if it drops; each in all four bytes.
# Only if all reads of the group are of one ranged tuple that drops none: a byte for the symbol of each exponent.
SYMBOLS = 11  # Those are 16 bytes, so the row has them twice.
PLAN_ROWS = 12

_NO_CELL = 128  # `vectors.pick` gives 0 for this.
# Tables are a power of two long. Without a gap between them, the weights in use of all tables would compete
# for the same few places in the cache.
_GAP = 16 * 277


def chunk_lengths(table: TableShape) -> list[int]:
    """The lengths of the chunks in which a table is read and written."""
    whole, rest = divmod(table_size(table), 16**CHUNK_CELLS)
    return [16**CHUNK_CELLS] * whole + ([rest] if rest else [])


def bit_swap(size: int) -> tuple[int, int]:
    """The (mask, distance) of the swap that brings the low two bits of all digits of an index together.

    Small tiles are the common ones, and differ only in those bits. So the swap packs the weights in use
    into few cache lines and pages. `size` is the tuple's number of cells.
    """
    return 0xCCCC & (16 ** (size // 2) - 1), 4 * ((size + 1) // 2) - 2


def _swapped(index: int, size: int) -> int:
    mask, distance = bit_swap(size)
    differ = (index ^ (index >> distance)) & mask
    return index ^ differ ^ (differ << distance)


def _edges_touched(cell: int) -> int:
    return sum(position in (0, 3) for position in divmod(cell, 4))


@functools.cache
def digits(cells: tuple[int, ...]) -> tuple[int, ...]:
    """For each cell of a tuple, the hex digit of the index that it fills before the swap.

    Central cells change most often, so they get the lowest bits, which select a weight within a cache
    line.
    """
    size = len(cells)
    lowest_first = sorted(range(size), key=lambda digit: _swapped(1 << 4 * digit, size))
    outwards = sorted(cells, key=lambda cell: (_edges_touched(cell), -cell))
    return tuple(lowest_first[outwards.index(cell)] for cell in cells)


def cell_offsets(cells: tuple[int, ...]) -> NDArray[np.int64]:
    """For each cell of a tuple and each of the 16 exponents, what that tile adds to the slot."""
    return np.array(
        [[_swapped(tile << 4 * digit, len(cells)) for tile in range(16)] for digit in digits(cells)]
    )


def all_sums(offsets: NDArray[np.int64]) -> NDArray[np.int64]:
    """Every sum of one offset from each row, with the first row changing fastest."""
    sums = np.zeros(1, np.int64)
    for row in offsets:
        sums = np.add.outer(row, sums).ravel()
    return sums


def _plan_of_read(table: TableShape, cells: Sequence[int], in_ranged_group: bool) -> list[int]:
    """One read's word in each row of the plan. A feature, or the padding of a group, reads no cell."""
    words = [0] * PLAN_ROWS
    cell_of_digit = bytearray([_NO_CELL] * 12)
    order = digits(table) if isinstance(table, tuple) else range(9)  # A ranged table has the files' order.
    for cell, digit in zip(cells, order, strict=False):
        cell_of_digit[digit] = cell
    words[LOW_CELLS] = int.from_bytes(cell_of_digit[0:8:2], "little")
    words[HIGH_CELLS] = int.from_bytes(cell_of_digit[1:8:2], "little")
    words[NINTH_CELL] = int.from_bytes(cell_of_digit[8:], "little")
    if isinstance(table, tuple):
        words[SWAP_MASK], words[SWAP_DISTANCE] = bit_swap(len(table))
    if in_ranged_group:
        tile_range = table if isinstance(table, Ranged) else Ranged((), 1, 15, drops=False)
        words[BASE] = tile_range.symbols
        words[SHIFT] = 0x01010101 * tile_range.shift
        words[TOP] = 0x01010101 * (tile_range.symbols - 1)
        words[DROPS] = 0xFFFFFFFF if tile_range.drops else 0
    return words


@dataclass(frozen=True)
class Layout:
    """The layout of one bank: the tables of the tuples, those of the features, and then the spare slot."""

    tables: tuple[TableShape, ...]
    symmetric: bool
    board: Size = (4, 4)

    @functools.cached_property
    def starts(self) -> list[int]:
        """The first slot of each table. The last entry is the spare slot, which always holds zero."""
        return [0, *accumulate(table_size(table) + _GAP for table in self.tables)]

    @property
    def size(self) -> int:
        """The slots of a bank."""
        return self.starts[-1] + 16

    def _images(self, table: TableShape) -> list[tuple[int, ...]]:
        if isinstance(table, int):
            return [()]
        return images(table, self.board) if self.symmetric else [tuple(table)]

    @functools.cached_property
    def reads(self) -> list[tuple[int, tuple[int, ...]]]:
        """(table number, cells) of each weight that a board's value sums."""
        return [(number, image) for number, table in enumerate(self.tables) for image in self._images(table)]

    def plan(self, folded: Sequence[int] = ()) -> NDArray[np.uint32]:
        """How to compute the slot of every read, as an array of shape (groups, PLAN_ROWS, LANES).

        Args:
            folded: Tables that mirror onto themselves, and whose repeated reads are to be skipped. The group
                of such a table lists only its distinct reads, and the row UNFOLD picks all eight from those.
        """
        padding = [(-1, ())] * (-len(self.reads) % LANES)  # These read the spare slot.
        reads, tables = self.reads + padding, [*self.tables, 0]
        plan = np.zeros((len(reads) // LANES, PLAN_ROWS, LANES), np.uint32)
        for number, rows in enumerate(plan):
            group = reads[LANES * number : LANES * (number + 1)]
            repeated: list[int] = []
            if number in folded:  # Such a table has eight reads, so its number is also that of its group.
                distinct = {frozenset(cells): cells for _, cells in group}
                repeated = [list(distinct).index(frozenset(cells)) for _, cells in group]
                group = [(number, cells) for cells in distinct.values()] * (LANES // len(distinct))
            is_ranged = any(isinstance(tables[table], Ranged) for table, _ in group)
            rows[:] = np.transpose([_plan_of_read(tables[table], cells, is_ranged) for table, cells in group])
            rows[TABLE_START] = [self.starts[table] for table, _ in group]
            only, *others = {tables[table] for table, _ in group}
            if isinstance(only, Ranged) and not only.drops and not others:
                rows[SYMBOLS] = np.frombuffer(2 * bytes(map(only.symbol_of, range(16))), "<u4")
            if repeated:  # The four bytes of each float, for `vectors.pick`.
                rows[UNFOLD] = [0x03020100 + 0x04040404 * read for read in repeated]
        return plan

    def self_images(self, table: int) -> list[tuple[int, ...]]:
        """The other orders in which a tuple with eight images reads its own cells: 0123 is also read as 3210."""
        first, *others = self._images(self.tables[table])
        if len(others) != LANES - 1:
            return []
        return [image for image in others if set(image) == set(first)]

    def reads_of_each_cell(self) -> list[list[tuple[int, int]]]:
        """For each cell, the reads of plain tuples that include it.

        Each is given as (the read's number, what a 2 in that cell adds to its slot).
        """
        twos: list[list[int]] = [
            cell_offsets(table)[:, 1].tolist() if isinstance(table, tuple) else [] for table in self.tables
        ]
        found: list[list[tuple[int, int]]] = [[] for _ in range(16)]
        for read, (table, cells) in enumerate(self.reads):
            for cell, offset in zip(cells, twos[table], strict=False):
                found[cell].append((read, offset))
        return found
