"""The mean value of an afterstate over all spawns, by which `state` mode chooses its moves.

Trying every spawn takes up to 30 evaluations for each move. The expectation table does it in one. A spawn
changes a single cell, so beside each weight w[i] the table keeps what all spawns within that tuple would
add to it:

    D[i] = the sum, over each empty cell c of index i, of  0.9 w[i with 2 at c] + 0.1 w[i with 4 at c] - w[i]

The mean value of an afterstate with n empty cells is then sum(w) + sum(D) / n, over its reads.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import cells_holding, empty_cells, is_final
from td2048.engine.machine import vectors, weight_loads
from td2048.engine.machine.jit import compiled, entry_point, llvm_inline
from td2048.engine.machine.scalars import count_ones, lowest_set_bit
from td2048.engine.network.layout import LANES
from td2048.engine.network.values import bank_address, plan_start, read_cells, value


@llvm_inline
def expected_by_table(net: np.record, bank: int, candidates: np.record) -> vectors.Vector:
    """The mean value over all spawns, for each of the four afterstates that `locate_four` located."""
    address = bank_address(net, bank)
    low = high = vectors.zero_quarter_pairs()
    for group in range(net.groups):
        low = low + weight_loads.sixteen_pairs(net.gathers, address, candidates.slots, 32 * group)
        high = high + weight_loads.sixteen_pairs(net.gathers, address, candidates.slots, 32 * group + 16)
    weights, gains = vectors.unzip(low + high)
    return vectors.quarter_totals(weights) + vectors.quarter_totals(gains) / vectors.load_four(
        candidates.empty_counts, 0
    )


@llvm_inline
def state_value(net: np.record, board: u64, bank: int) -> f32:
    """V(board), or 0 if the game is over on it and the network has final_board=zero."""
    return f32(0) if net.zeroes_final and is_final(net, board) else value(net, board, bank)


@llvm_inline
def may_end_game(net: np.record, afterstate: u64) -> bool:
    """Whether some spawn leaves no legal move. Only an afterstate with one empty cell can get there."""
    empty = empty_cells(afterstate) & net.cell_mask
    if empty & (empty - u64(1)):
        return False
    return is_final(net, afterstate | empty) or is_final(net, afterstate | (empty << u64(1)))


@compiled
def expected_by_enumeration(net: np.record, afterstate: u64, bank: int) -> f32:
    """The same mean by trying every spawn. Networks with promotion, ranged tuples or features need this."""
    empty = empty_cells(afterstate) & net.cell_mask
    empty_count = count_ones(empty)
    total = 0.0  # In float64, so that the order of the cells does not break ties between moves.
    while empty:
        cell = u64(1) << lowest_set_bit(empty)
        empty ^= cell
        for is_four in range(2):
            state = afterstate | (cell << u64(is_four))
            total += np.float64(net.spawn_probabilities[is_four]) * state_value(net, state, bank)
    return f32(total / empty_count)


@llvm_inline
def apply_changes(net: np.record, board: u64, bank: int, to_weights_too: bool) -> None:
    """Keep D true as the weights in `net.slots` move by `net.changes`. With `to_weights_too`, also move them."""
    address = bank_address(net, bank)
    slots, changes = net.slots, net.changes

    # A weight is subtracted from its own D once for each of its empty cells.
    empty = vectors.spread_cells(empty_cells(board))
    for group in range(net.groups):
        vectors.store(net.empties, group * LANES, read_cells(net, empty, plan_start(group)))
    for read in range(net.reads):
        empty_count = f32(np.int32(count_ones(u64(net.empties[read]))))
        weight_change = changes[read] if to_weights_too else f32(-0.0)
        vectors.add_pair(address + 8 * np.int64(slots[read]), weight_change, -changes[read] * empty_count)

    # A weight with a 2 or a 4 in some cell is also part of the D of the index that has this cell empty.
    small_tiles = cells_holding(board, 1) | cells_holding(board, 2)
    while small_tiles:
        bit = lowest_set_bit(small_tiles)
        small_tiles &= small_tiles - u64(1)
        cell = bit >> u64(2)
        is_four = (board >> (bit + u64(1))) & u64(1)
        probability = net.spawn_probabilities[is_four]
        for cover in range(net.cover_starts[cell], net.cover_starts[cell + u64(1)]):
            read = net.cover_reads[cover]
            emptied = np.int64(slots[read] - (net.cover_twos[cover] << is_four))
            # Adding -0.0 leaves w as it is. A pair that was stored as a whole is quicker to load again.
            vectors.add_pair(address + 8 * emptied, f32(-0.0), probability * changes[read])


@entry_point
def rebuild(table: NDArray[f32], offsets: NDArray[np.int64], spawn_probabilities: NDArray[f32]) -> None:
    """Compute D afresh for one table.

    Args:
        table: Its (w, D) pairs.
        offsets: The tuple's `layout.cell_offsets`.
        spawn_probabilities: Of a 2 and of a 4.
    """
    for slot in range(len(table)):
        if table[slot, 1] != 0:  # Writing a zero would make the system allocate an unused page.
            table[slot, 1] = 0
    for cell in range(len(offsets)):
        two, four, cell_bits = offsets[cell, 1], offsets[cell, 2], offsets[cell, 15]
        slot = 0
        while slot < len(table):
            weight = table[slot, 0]
            gain = spawn_probabilities[0] * (table[slot + two, 0] - weight)
            gain += spawn_probabilities[1] * (table[slot + four, 0] - weight)
            if gain != 0:
                table[slot, 1] += gain
            slot = ((slot | cell_bits) + 1) & ~cell_bits  # The next slot that has this cell empty.
