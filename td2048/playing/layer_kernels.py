"""The solver's kernels. Each works on one layer, which is all the boards whose tiles have the same sum.

A layer is a sorted array of bitboards, with their values in a second array.
"""

import numpy as np
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import empty_cells
from td2048.engine.machine.jit import compiled, entry_point, llvm_inline
from td2048.engine.machine.scalars import count_ones, lowest_set_bit
from td2048.engine.network.values import stage_of
from td2048.engine.policy import best_move, call_evaluate_moves, call_prepare_moves, find_moves, is_legal
from td2048.engine.search import downgraded_view
from td2048.engine.search_leaves import Levels

Boards = NDArray[np.uint64]
Floats = NDArray[np.float64]
Symmetries = NDArray[np.uint64]  # At [n, value, s]: the two cells in byte n of a board, moved by symmetry s.

SCORE, MOVES, BEST_MOVES = range(3)
TIE = 1e-6  # PerfectValues are stored as float32, so moves within this fraction of each other count as equally good.


@llvm_inline
def _canonical(symmetries: Symmetries, board: u64) -> u64:
    """The smallest of a board's rotations and reflections, which stands for them all."""
    smallest = board
    for symmetry in range(1, symmetries.shape[2]):
        image = u64(0)
        for byte in range(5):
            image |= symmetries[byte, (board >> u64(8 * byte)) & u64(255), symmetry]
        smallest = min(smallest, image)
    return smallest


@llvm_inline
def _with_spawn(afterstate: u64, empty: u64, is_four: int) -> u64:
    """The afterstate with a 2, or a 4, in the first of the `empty` cells."""
    return afterstate | (u64(1) << (lowest_set_bit(empty) + u64(is_four)))


@compiled
def _find(symmetries: Symmetries, boards: Boards, board: u64) -> int:
    """The position of a board in a layer, by binary search."""
    wanted, first, count = _canonical(symmetries, board), u64(0), u64(len(boards))
    while count > u64(1):
        half = count >> u64(1)
        first += half if boards[first + half] <= wanted else u64(0)
        count -= half
    return first  # type: ignore[return-value]


@entry_point
def list_afterstates(
    net: np.record, symmetries: Symmetries, states: Boards, candidates: np.record, found: Boards
) -> int:
    """Write the afterstate of every legal move from the states into `found`, and return their number."""
    count = 0
    for state in states:
        find_moves(net, state, candidates)
        for move in range(4):
            found[count] = _canonical(symmetries, candidates.afterstates[move])
            count += is_legal(candidates, move)
    return count


@entry_point
def list_spawns(
    net: np.record,
    symmetries: Symmetries,
    afterstates: Boards,
    is_four: int,
    found: Boards,
    origins: NDArray[np.int64],
) -> int:
    """Write each state that a 2, or a 4, makes of the afterstates into `found`, and return their number.

    `origins` gets the position of the afterstate that each came from.
    """
    count = 0
    for origin, afterstate in enumerate(afterstates):
        empty = empty_cells(afterstate) & net.cell_mask
        while empty:
            found[count] = _canonical(symmetries, _with_spawn(afterstate, empty, is_four))
            origins[count] = origin
            count += 1
            empty &= empty - u64(1)
    return count


@entry_point
def value_states(
    net: np.record,
    symmetries: Symmetries,
    states: Boards,
    afterstates: Boards,
    values: Floats,
    candidates: np.record,
    out: Floats,
) -> None:
    """Write into `out` the value of each state: that of its best move, or 0 if it has none."""
    for number, state in enumerate(states):
        find_moves(net, state, candidates)
        for move in range(4):
            if is_legal(candidates, move):
                q = (
                    candidates.points[move]
                    + values[_find(symmetries, afterstates, candidates.afterstates[move])]
                )
                out[number] = max(out[number], q)


@entry_point
def add_spawns(
    net: np.record,
    symmetries: Symmetries,
    afterstates: Boards,
    is_four: int,
    probability: float,
    states: Boards,
    values: Floats,
    out: Floats,
) -> None:
    """An afterstate's value is the mean over its spawns. Add to `out` the part that the 2s, or the 4s, give."""
    for number, afterstate in enumerate(afterstates):
        empty, total = empty_cells(afterstate) & net.cell_mask, 0.0
        count = count_ones(empty)
        while empty:
            total += float(values[_find(symmetries, states, _with_spawn(afterstate, empty, is_four))])
            empty &= empty - u64(1)
        out[number] += probability * total / count


@entry_point
def merge_repeats(boards: Boards, probabilities: Floats, table: NDArray[np.int32]) -> int:
    """Move the distinct boards to the front, add up the probabilities of their repeats, and return their
    number.

    `table` is scratch space for a hash table, and must be filled with -1.
    """
    count, mask = 0, u64(len(table) - 1)
    for number in range(len(boards)):
        board, probability = boards[number], probabilities[number]
        entry = ((board * u64(0x9E37_79B9_7F4A_7C15)) >> u64(32)) & mask
        while table[entry] >= 0 and boards[table[entry]] != board:
            entry = (entry + u64(1)) & mask
        if table[entry] < 0:
            table[entry] = count
            boards[count] = board
            probabilities[count] = 0
            count += 1
        probabilities[table[entry]] += probability
    return count


@entry_point
def follow_player(
    net: np.record,
    search: np.record,
    levels: Levels,
    symmetries: Symmetries,
    states: Boards,
    probabilities: Floats,
    afterstates: Boards,
    values: Floats,
    totals: Floats,
) -> None:
    """Replace each state by the afterstate of the player's greedy move, or by 0 if the game is over.

    The expected score, moves and best moves of this step are added to `totals`.
    """
    candidates, real = levels[0], levels[1]
    for number, state in enumerate(states):
        states[number] = 0
        if not find_moves(net, state, real):
            continue
        view = downgraded_view(search, state)
        call_prepare_moves(net, view, stage_of(net, view), candidates)
        call_evaluate_moves(net, candidates)
        chosen = best_move(candidates)
        best_q = chosen_q = 0.0  # Both under perfect play.
        for move in range(4):
            if is_legal(real, move):
                q = real.points[move] + values[_find(symmetries, afterstates, real.afterstates[move])]
                best_q = max(best_q, q)
                if move == chosen:
                    chosen_q = q
        states[number] = real.afterstates[chosen]
        totals[SCORE] += probabilities[number] * real.points[chosen]
        totals[MOVES] += probabilities[number]
        if chosen_q >= best_q * (1 - TIE):
            totals[BEST_MOVES] += probabilities[number]
