"""The mean value over all spawns, which `state` mode plays by.

A spawn changes one cell, so beside each weight w[i] lies what spawns within its tuple would add:

    D[i] = sum over the empty cells c of i of 0.9 w[i, 2 at c] + 0.1 w[i, 4 at c] - w[i]

The mean for an afterstate with n empty cells is then sum(w) + sum(D) / n.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import cells_holding, empty_cells
from td2048.engine.machine import vectors, weight_loads
from td2048.engine.machine.jit import compiled, entry_point, inlined
from td2048.engine.machine.scalars import count_ones, lowest_one
from td2048.engine.network.layout import LANES
from td2048.engine.network.values import bank_address, plan_start, read_cells, value


@inlined
def expected_by_table(net: np.record, bank: int, options: np.record) -> vectors.Vector:
    """The values of the four afterstates that `locate_four` found."""
    address = bank_address(net, bank)
    low = high = vectors.zero_quarter_pairs()
    for group in range(net.groups):
        low = low + weight_loads.sixteen_pairs(net.gathers, address, options.slots, 32 * group)
        high = high + weight_loads.sixteen_pairs(net.gathers, address, options.slots, 32 * group + 16)
    weights, gains = vectors.unzip(low + high)
    return vectors.quarter_totals(weights) + vectors.quarter_totals(gains) / vectors.load_four(
        options.empties, 0
    )


@compiled
def expected_by_enumeration(net: np.record, after: u64, bank: int) -> f32:
    """For the networks that have no such table: those with promotion, ranged tuples or features."""
    empty, total = empty_cells(after) & net.on_board, 0.0  # In float64, the cells' order breaks no ties.
    count = count_ones(empty)
    while empty:
        cell = u64(1) << lowest_one(empty)
        empty ^= cell
        for four in range(2):
            total += np.float64(net.chances[four]) * value(net, after | cell << u64(four), bank)
    return f32(total / count)


@inlined
def apply_changes(net: np.record, board: u64, bank: int, to_weights_too: bool) -> None:
    """Keep D true as the weights in `net.slots` move by `net.changes`."""
    address, slots, changes = bank_address(net, bank), net.slots, net.changes
    empty = vectors.spread_cells(empty_cells(board))
    for group in range(net.groups):
        vectors.store(net.empties, group * LANES, read_cells(net, empty, plan_start(group)))
    for read in range(net.reads):
        empties = f32(np.int32(count_ones(u64(net.empties[read]))))
        change = changes[read] if to_weights_too else f32(-0.0)
        vectors.add_pair(address + 8 * np.int64(slots[read]), change, -changes[read] * empties)

    # An entry with a 2 or a 4 in a cell is one of the spawns of the entry with that cell empty.
    small = cells_holding(board, 1) | cells_holding(board, 2)
    while small:
        bit = lowest_one(small)
        small &= small - u64(1)
        cell, four = bit >> u64(2), board >> bit + u64(1) & u64(1)
        chance = net.chances[four]
        for cover in range(net.cover_starts[cell], net.cover_starts[cell + u64(1)]):
            read = net.cover_reads[cover]
            emptied = np.int64(slots[read] - (net.cover_twos[cover] << four))
            # Adding -0.0 leaves w as it is, and a store of the whole pair is quicker to read back.
            vectors.add_pair(address + 8 * emptied, f32(-0.0), chance * changes[read])


@entry_point
def rebuild(table: NDArray[f32], offsets: NDArray[np.int64], chances: NDArray[f32]) -> None:
    """Compute D afresh in one table of (w, D) pairs. `offsets` is `layout.cell_offsets`."""
    for slot in range(len(table)):
        if table[slot, 1] != 0:  # Pages that were never used stay unallocated.
            table[slot, 1] = 0
    for cell in range(len(offsets)):
        two, four, cell_bits = offsets[cell, 1], offsets[cell, 2], offsets[cell, 15]
        slot = 0
        while slot < len(table):
            weight = table[slot, 0]
            gain = chances[0] * (table[slot + two, 0] - weight)
            gain += chances[1] * (table[slot + four, 0] - weight)
            if gain != 0:
                table[slot, 1] += gain
            slot = (slot | cell_bits) + 1 & ~cell_bits  # The next entry with this cell empty.
