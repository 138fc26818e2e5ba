"""Tuples that mirror onto themselves: 0123 is also read as 3210, and play can skip such repeats.

Training keeps w[abcd] equal to w[dcba], but a loaded file need not, so the tables are checked.
"""

import math

import numpy as np
from numpy.typing import NDArray

from td2048.engine.machine.jit import entry_point
from td2048.engine.machine.scalars import bits_at
from td2048.engine.network.layout import all_sums, cell_offsets
from td2048.engine.network.tables import Tables
from td2048.engine.network.tuples import Cells, Ranged

Offsets = NDArray[np.int64]

_BLOCK = 4096  # Entries that differ in the lowest digits of either walk, so that both stay in the cache.


@entry_point
def _same_entries(address: int, starts: Offsets, within: Offsets) -> bool:
    """Whether the walks that the two rows describe meet the same bits."""
    table, differ = bits_at(address), 0
    for block in range(starts.shape[1]):
        for at in range(within.shape[1]):
            differ |= table[starts[0, block] + within[0, at]] ^ table[starts[1, block] + within[1, at]]
        if differ:
            return False
    return True


def _digits(cells: Cells, order: list[int]) -> Offsets:
    """For each digit of a slot, what its values add. A plain tuple keeps the halves of a hex digit apart."""
    if isinstance(cells, Ranged):
        return np.outer(cells.symbols ** np.array(order), np.arange(cells.symbols))
    offsets = cell_offsets(cells)[order]
    return np.concatenate([offsets[:, :4], offsets[:, ::4]])


def _walks(cells: Cells, image: tuple[int, ...]) -> list[Offsets]:
    """(starts, within): row 0 goes through a table, and row 1 through the mirrored entries."""
    both = np.array([_digits(cells, list(map(tuple(cells).index, each))) for each in (cells, image)])
    both, inner = both[:, np.argsort(both[:, :, 1].min(axis=0))], int(math.log(_BLOCK, both.shape[2]))
    return [np.array(list(map(all_sums, part))) for part in (both[:, inner:], both[:, :inner])]


def _is_mirrored(tables: Tables, table: int) -> bool:
    images = tables.layout.self_images(table)
    for image in images:
        starts, within = _walks(tables.architecture.tuples[table], image)
        for bank in range(tables.architecture.banks):
            for address, stride in (tables.place(plane, bank, table) for plane in tables.planes):
                if not _same_entries(address, starts * stride, within * stride):
                    return False
    return bool(images)


def foldable(tables: Tables) -> list[int]:
    """The tables whose repeated reads may be skipped."""
    count = 0 if tables.architecture.paired else len(tables.architecture.tuples)
    return [table for table in range(count) if _is_mirrored(tables, table)]
