"""Finding the tables whose repeated reads a player may skip, which is called folding them.

Some tuples mirror onto themselves: the top row is read as 0123 and also as 3210. Training keeps w[abcd]
equal to w[dcba], so one of the two reads is enough. The weights of a loaded file need not be equal like
that, so each table is checked first.
"""

import math

import numpy as np
from numpy.typing import NDArray

from td2048.engine.machine.jit import entry_point
from td2048.engine.machine.scalars import uint32s_at
from td2048.engine.network.layout import all_sums, cell_offsets
from td2048.engine.network.tables import Tables
from td2048.engine.network.tuples import Cells, Ranged

Offsets = NDArray[np.int64]

_BLOCK = 4096  # Entries are compared in blocks of so many, within which both walks stay in the cache.


@entry_point
def _same_entries(address: int, starts: Offsets, within: Offsets) -> bool:
    """Whether two walks through a table meet the same bits. Walk w visits starts[w, i] + within[w, j]."""
    table, differ = uint32s_at(address), 0
    for block in range(starts.shape[1]):
        for at in range(within.shape[1]):
            differ |= table[starts[0, block] + within[0, at]] ^ table[starts[1, block] + within[1, at]]
        if differ:
            return False
    return True


def _digits(cells: Cells, order: list[int]) -> Offsets:
    """For each digit of a slot, what each of its values adds. In a plain tuple, a digit is half a hex digit."""
    if isinstance(cells, Ranged):
        return np.outer(cells.symbols ** np.array(order), np.arange(cells.symbols))
    offsets = cell_offsets(cells)[order]
    return np.concatenate([offsets[:, :4], offsets[:, ::4]])


def _walks(cells: Cells, image: tuple[int, ...]) -> tuple[Offsets, Offsets]:
    """The `starts` and `within` of two walks: one through the table, and one through its mirrored entries."""
    orders = [[tuple(cells).index(cell) for cell in read] for read in (cells, image)]
    digits = np.array([_digits(cells, order) for order in orders])  # (walk, digit, value)
    digits = digits[:, np.argsort(digits[:, :, 1].min(axis=0))]  # The lowest digits of either walk first.
    inner = int(math.log(_BLOCK, digits.shape[2]))
    starts = np.array([all_sums(walk[inner:]) for walk in digits])
    within = np.array([all_sums(walk[:inner]) for walk in digits])
    return starts, within


def _is_mirrored(tables: Tables, table: int) -> bool:
    images = tables.layout.self_images(table)
    for image in images:
        starts, within = _walks(tables.architecture.tuples[table], image)
        for bank in range(tables.architecture.banks):
            for address, stride in (tables.address_of(plane, bank, table) for plane in tables.planes):
                if not _same_entries(address, starts * stride, within * stride):
                    return False
    return bool(images)


def foldable_tables(tables: Tables) -> list[int]:
    """The numbers of the tables whose repeated reads may be skipped."""
    if tables.architecture.paired:
        return []
    return [table for table in range(len(tables.architecture.tuples)) if _is_mirrored(tables, table)]
