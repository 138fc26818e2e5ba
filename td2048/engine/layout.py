"""Where a tuple set's weights lie in memory, and the plan by which kernels find them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

LANES = 8
MAX_TUPLES = 256
MAX_WEIGHTS = 2**31 - 2**20  # Slots are signed 32-bit numbers.
CHUNK_CELLS = 4  # Tables are read and written 16**4 entries at a time, which stay in the cache.

# The rows of a group's plan. Each byte of an index has a low and a high digit.
LOW_CELLS, HIGH_CELLS, SWAP_MASK, SWAP_DISTANCE, TABLE_START, UNFOLD, PLAN_ROWS = range(7)

_NO_CELL = 128
# Tables are a power of two long. Without a gap, their busy parts would share the same cache sets.
_GAP = 16 * 277


def chunk_length(size: int) -> int:
    return int(16 ** min(size, CHUNK_CELLS))


def images(cells: tuple[int, ...]) -> list[tuple[int, ...]]:
    """A tuple's 8 rotations and reflections.

    In this order `lanes.total` gives all 8 images of a board the same value to the last bit,
    so that moves which tie by symmetry really tie.
    """

    def image(cell: int, lane: int) -> int:
        row, column = divmod(cell, 4)
        row, column = 3 - row if lane & 2 else row, 3 - column if lane & 4 else column
        return 4 * column + row if lane & 1 else 4 * row + column

    return [tuple(image(cell, lane) for cell in cells) for lane in range(LANES)]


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


@dataclass(frozen=True)
class Layout:
    """One bank of weights: a table for each tuple, then a spare slot that always holds zero."""

    tuples: tuple[tuple[int, ...], ...]
    symmetric: bool

    @functools.cached_property
    def starts(self) -> list[int]:
        """Where each table starts, and last the spare slot."""
        return [0, *accumulate(16 ** len(cells) + _GAP for cells in self.tuples)]

    @property
    def size(self) -> int:
        return self.starts[-1] + 16

    @functools.cached_property
    def reads(self) -> list[tuple[int, tuple[int, ...]]]:
        """(table number, cells) of each weight that a board's value sums."""
        return [
            (table, image)
            for table, cells in enumerate(self.tuples)
            for image in (images(cells) if self.symmetric else [cells])
        ]

    def plan(self, folded: Sequence[int] = ()) -> NDArray[np.uint32]:
        """How to locate the reads, in groups of eight: shape (groups, PLAN_ROWS, LANES).

        The group of a folded table has its distinct reads first, and UNFOLD picks all eight from those.
        """
        reads = self.reads + [(-1, ())] * (-len(self.reads) % LANES)
        lanes = np.zeros((len(reads), PLAN_ROWS), np.uint32)
        for table in folded:
            group = slice(LANES * table, LANES * (table + 1))
            distinct = {frozenset(cells): cells for _, cells in reads[group]}
            places = [list(distinct).index(frozenset(cells)) for _, cells in reads[group]]
            lanes[group, UNFOLD] = [0x03020100 + 0x04040404 * place for place in places]
            reads[group] = [(table, cells) for cells in distinct.values()] * (LANES // len(distinct))
        for (table, cells), row in zip(reads, lanes, strict=True):
            choices = bytearray([_NO_CELL] * 8)
            for cell, digit in zip(cells, digits(self.tuples[table]), strict=False):
                choices[digit] = cell
            row[LOW_CELLS] = int.from_bytes(choices[0::2], "little")
            row[HIGH_CELLS] = int.from_bytes(choices[1::2], "little")
            row[SWAP_MASK], row[SWAP_DISTANCE] = bit_swap(len(cells) or 1)
            row[TABLE_START] = self.starts[table]
        return lanes.reshape(-1, LANES, PLAN_ROWS).transpose(0, 2, 1)

    def self_images(self, table: int) -> list[tuple[int, ...]]:
        """The other orders in which a symmetric tuple reads its own cells: 0123 is also read as 3210."""
        cells = self.tuples[table]
        same = [image for image in images(cells)[1:] if set(image) == set(cells)]
        return same if self.symmetric else []

    def covering(self) -> list[list[tuple[int, int]]]:
        """For each cell, the reads that include it: (read number, what a 2 there adds to the slot)."""
        twos = [cell_offsets(cells)[:, 1] for cells in self.tuples]
        found: list[list[tuple[int, int]]] = [[] for _ in range(16)]
        for read, (table, cells) in enumerate(self.reads):
            for cell, offset in zip(cells, twos[table], strict=True):
                found[cell].append((read, offset))
        return found
