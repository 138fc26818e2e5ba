"""Where a tuple set's weights lie in memory, and the plan by which kernels find them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from td2048.engine.network.tuples import Ranged, Size, Table, images, table_size

LANES = 8
MAX_TUPLES = 256
MAX_WEIGHTS = 2**31 - 2**20  # Slots are signed 32-bit numbers.
CHUNK_CELLS = 4  # Tables are read and written 16**4 entries at a time, which stay in the cache.

# The rows of a group's plan. Each byte of an index has a low and a high digit.
LOW_CELLS, HIGH_CELLS, SWAP_MASK, SWAP_DISTANCE, TABLE_START, UNFOLD = range(6)
# These are zero unless the group has a ranged tuple. SHIFT, TOP and DROPS hold their value in each byte.
BASE, NINTH_CELL, SHIFT, TOP, DROPS, PLAN_ROWS = range(6, 12)

_NO_CELL = 128
# Tables are a power of two long. Without a gap, their busy parts would share the same cache sets.
_GAP = 16 * 277


def chunk_lengths(table: Table) -> list[int]:
    whole, rest = divmod(table_size(table), 16**CHUNK_CELLS)
    return [16**CHUNK_CELLS] * whole + [rest] * (rest > 0)


def bit_swap(size: int) -> tuple[int, int]:
    """The (mask, distance) of a swap that brings the low two bits of all digits together.

    Small tiles are the common ones, so this packs the busy weights into few cache lines and pages.
    """
    return 0xCCCC & 16 ** (size // 2) - 1, 4 * ((size + 1) // 2) - 2


def _swapped(index: int, size: int) -> int:
    mask, distance = bit_swap(size)
    differ = (index ^ index >> distance) & mask
    return index ^ differ ^ differ << distance


@functools.cache
def digits(cells: tuple[int, ...]) -> tuple[int, ...]:
    """The hex digit that each cell fills before the swap.

    Central cells change most often, so they get the lowest bits: the ones within a cache line.
    """
    size = len(cells)
    lowest_first = sorted(range(size), key=lambda digit: _swapped(1 << 4 * digit, size))
    outwards = sorted(cells, key=lambda cell: ((cell // 4 in (0, 3)) + (cell % 4 in (0, 3)), -cell))
    return tuple(lowest_first[outwards.index(cell)] for cell in cells)


def cell_offsets(cells: tuple[int, ...]) -> NDArray[np.int64]:
    """What each cell adds to a slot for each exponent: shape (cells, 16)."""
    return np.array(
        [[_swapped(tile << 4 * digit, len(cells)) for tile in range(16)] for digit in digits(cells)]
    )


def all_sums(offsets: NDArray[np.int64]) -> NDArray[np.int64]:
    """Every sum of one offset from each row, with the first row changing fastest."""
    sums = np.zeros(1, np.int64)
    for row in offsets:
        sums = np.add.outer(row, sums).ravel()
    return sums


def _plan_lane(table: Table, cells: Sequence[int], in_ranged_group: bool) -> list[int]:
    """A ranged table keeps the standard index order. A feature, or a lane left over, reads no cell."""
    lane, choices = [0] * PLAN_ROWS, bytearray([_NO_CELL] * 12)
    for cell, digit in zip(cells, digits(table) if isinstance(table, tuple) else range(9), strict=False):
        choices[digit] = cell
    for row, chosen in ((LOW_CELLS, choices[0:8:2]), (HIGH_CELLS, choices[1:8:2]), (NINTH_CELL, choices[8:])):
        lane[row] = int.from_bytes(chosen, "little")
    if isinstance(table, tuple):
        lane[SWAP_MASK], lane[SWAP_DISTANCE] = bit_swap(len(table))
    if in_ranged_group:
        view = table if isinstance(table, Ranged) else Ranged((), 1, 15, drops=False)
        lane[BASE] = view.symbols
        lane[SHIFT], lane[TOP], lane[DROPS] = (
            0x01010101 * byte for byte in (view.shift, view.symbols - 1, 255 * view.drops)
        )
    return lane


@dataclass(frozen=True)
class Layout:
    """One bank of weights: the tables of the tuples and of the features, then a spare slot that holds zero."""

    tables: tuple[Table, ...]
    symmetric: bool
    board: Size = (4, 4)

    @functools.cached_property
    def starts(self) -> list[int]:
        """Where each table starts, and last the spare slot."""
        return [0, *accumulate(table_size(table) + _GAP for table in self.tables)]

    @property
    def size(self) -> int:
        return self.starts[-1] + 16

    def _images(self, table: Table) -> list[tuple[int, ...]]:
        if isinstance(table, int):
            return [()]
        return images(table, self.board) if self.symmetric else [tuple(table)]

    @functools.cached_property
    def reads(self) -> list[tuple[int, tuple[int, ...]]]:
        """(table number, cells) of each weight that a board's value sums."""
        return [(number, image) for number, table in enumerate(self.tables) for image in self._images(table)]

    def plan(self, folded: Sequence[int] = ()) -> NDArray[np.uint32]:
        """How to locate the reads, in groups of eight: shape (groups, PLAN_ROWS, LANES).

        The group of a folded table has its distinct reads first, and UNFOLD picks all eight from those.
        """
        reads, tables = self.reads + [(-1, ())] * (-len(self.reads) % LANES), [*self.tables, 0]
        plan = np.zeros((len(reads) // LANES, PLAN_ROWS, LANES), np.uint32)
        for number, rows in enumerate(plan):
            group, places = reads[LANES * number :][:LANES], []
            if number in folded:
                distinct = {frozenset(cells): cells for _, cells in group}
                places = [list(distinct).index(frozenset(cells)) for _, cells in group]
                group = [(number, cells) for cells in distinct.values()] * (LANES // len(distinct))
            ranged = any(isinstance(tables[table], Ranged) for table, _ in group)
            rows[:] = np.transpose([_plan_lane(tables[table], cells, ranged) for table, cells in group])
            rows[TABLE_START] = [self.starts[table] for table, _ in group]
            rows[UNFOLD] = [0x03020100 + 0x04040404 * place for place in places] or 0
        return plan

    def self_images(self, table: int) -> list[tuple[int, ...]]:
        """The other orders in which a tuple with eight images reads its own cells: 0123 is also read as 3210."""
        first, *others = self._images(self.tables[table])
        return [image for image in others if set(image) == set(first) and len(others) == LANES - 1]

    def covering(self) -> list[list[tuple[int, int]]]:
        """For each cell, the plain reads that include it: (read number, what a 2 there adds to the slot)."""
        twos: list[list[int]] = [
            cell_offsets(table)[:, 1].tolist() if isinstance(table, tuple) else [] for table in self.tables
        ]
        found: list[list[tuple[int, int]]] = [[] for _ in range(16)]
        for read, (table, cells) in enumerate(self.reads):
            for cell, offset in zip(cells, twos[table], strict=False):
                found[cell].append((read, offset))
        return found
