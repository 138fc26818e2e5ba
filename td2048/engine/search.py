"""Expectimax search: looking some moves ahead before choosing one.

Depth 1 is the greedy player. Each further depth takes the mean over all spawns, and below each spawn the
best move. A transposition table remembers the afterstates that have been searched already.

With a cutoff, the search goes no deeper below a board that it is unlikely to reach. It measures that by the
cost of the path to the board, which is minus the logarithm of the path's probability.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine.board import downgrade, empty_cells, reaches
from td2048.engine.machine import vectors
from td2048.engine.machine.jit import compiled, entry_point, llvm_inline
from td2048.engine.machine.scalars import as_bits, as_float, count_ones, hashed, lowest_set_bit, uint64s_at
from td2048.engine.machine.vectors import load_four
from td2048.engine.network.values import stage_of
from td2048.engine.policy import best_move, call_evaluate_moves, call_prepare_moves, find_moves
from td2048.engine.search_leaves import LEAF_FIELDS, Levels, board_value, value_by_leaves
from td2048.engine.structs import Q

_COST_OF_THE_IMPOSSIBLE = 2**19
TABLE_BITS = (0, 1, 1, 14, 18, 22, 22)  # log2 of the transposition table's size, by depth.


@dataclass(frozen=True)
class Search:
    """How to choose moves. Kernels get it as the struct `search`. Each field is the key eval.NAME of a run."""

    depth: int = 1
    downgrade: int | None = None
    downgrade_repeat: bool = False
    cutoff: float = 0.0


# The fields that the struct `search` has beside those of Search.
SEARCH_FIELDS = {
    "table": "i8",  # The address of the transposition table.
    "table_shift": "u8",  # 64 - log2 of its size, which turns a hash into an entry.
    "downgrade_gap": "i8",  # That of the network, or 0.
    "is_slow": "i8",  # Whether a game may take so long that it must be possible to abandon it.
    "max_path_cost": "i8",  # The cost of the cutoff.
    "spawn_costs": "34i8",  # At 2n and 2n + 1, the cost of a 2 and of a 4 in one of n empty cells.
    **LEAF_FIELDS,
}


def path_cost(probability: float) -> int:
    """-log2(probability), in whole 1024ths. Whole numbers add up exactly, whatever the order of the spawns."""
    if not probability:
        return _COST_OF_THE_IMPOSSIBLE
    return min(round(-1024 * math.log2(probability)), _COST_OF_THE_IMPOSSIBLE)


@llvm_inline
def downgraded_view(search: np.record, board: u64) -> u64:
    """The board on which a move is chosen: the downgraded one if downgrading applies, or else the real one."""
    if search.downgrade and reaches(board, search.downgrade):
        return downgrade(board, search.downgrade, search.downgrade_gap, search.downgrade_repeat)
    return board


@llvm_inline
def _value_of_best_move(candidates: np.record) -> f32:
    return board_value(load_four(candidates.q, 0), load_four(candidates.rewards, 0), candidates.legal)


@llvm_inline
def _table_entry(search: np.record, afterstate: u64, tag: u64) -> u64:
    """An entry is two words: the afterstate, and then its tag above the 32 bits of its value."""
    return u64(2) * hashed(afterstate + tag, search.table_shift)


@compiled
def expectimax(
    net: np.record, search: np.record, levels: Levels, board: u64, stage: int, depth: int, cost_left: int
) -> None:
    """Fill in `levels[depth]` with the moves of a board, and their values q at that depth.

    A spawn whose cost is above `cost_left` is evaluated greedily, in place of being searched.
    """
    candidates = levels[depth]
    if depth == 1:
        call_prepare_moves(net, board, stage, candidates)
        call_evaluate_moves(net, candidates)
        return
    find_moves(net, board, candidates)

    # The tag holds all else that decides an afterstate's value, so the table never changes a result.
    tag = u64(((cost_left if depth > 2 else 0) << 8) | (stage << 3) | depth)
    table = uint64s_at(search.table)
    unknown = candidates.legal  # A bit for each move that the table does not have.
    for move in range(4):
        afterstate = candidates.afterstates[move]
        entry = _table_entry(search, afterstate, tag)
        is_hit = (table[entry] == afterstate) & ((table[entry + u64(1)] >> u64(32)) == tag)
        candidates.values[move] = as_float(table[entry + u64(1)])
        unknown &= ~(is_hit << move)

    by_leaves = depth == 2 and net.mode != Q  # In q mode, afterstates have no values to share.
    if by_leaves and unknown:
        value_by_leaves(net, search, levels, unknown, stage)
    for move in range(4):
        if not (unknown >> move) & 1:
            continue
        afterstate = candidates.afterstates[move]
        if not by_leaves:
            empty = empty_cells(afterstate) & net.cell_mask
            empty_count = count_ones(empty)
            total = 0.0
            while empty:
                for is_four in range(2):
                    left = cost_left - search.spawn_costs[2 * np.int64(empty_count) + is_four]
                    next_depth = depth - 1 if left >= 0 else 1
                    state = afterstate | (u64(1) << (lowest_set_bit(empty) + u64(is_four)))
                    expectimax(net, search, levels, state, stage, next_depth, max(left, 0))
                    probability = np.float64(net.spawn_probabilities[is_four])
                    total += probability * _value_of_best_move(levels[next_depth])
                empty &= empty - u64(1)
            candidates.values[move] = total / empty_count
        entry = _table_entry(search, afterstate, tag)
        table[entry] = afterstate
        table[entry + u64(1)] = (tag << u64(32)) | as_bits(candidates.values[move])
    q = load_four(candidates.rewards, 0) + load_four(candidates.values, 0) * net.gamma
    vectors.store(candidates.q, 0, q)


@llvm_inline
def evaluate_by_search(net: np.record, search: np.record, levels: Levels, candidates: np.record) -> None:
    """Fill in the value q of each of the `candidates`, by a search of `search.depth`."""
    search.listed = 0  # The listed values may be of another stage.
    expectimax(net, search, levels, candidates.board, candidates.stage, search.depth, search.max_path_cost)
    for move in range(4):
        candidates.q[move] = levels[search.depth].q[move]


@compiled
def search_board(net: np.record, search: np.record, levels: Levels, board: u64) -> int:
    """Fill in `levels[0]` with the moves of one board. Return the best, or -1 if the game is over."""
    candidates = levels[0]
    if not find_moves(net, board, candidates):
        return -1
    candidates.board = downgraded_view(search, board)
    candidates.stage = stage_of(net, candidates.board)
    evaluate_by_search(net, search, levels, candidates)
    return best_move(candidates)


@entry_point
def evaluate_board(net: np.record, search: np.record, levels: Levels, board: u64) -> int:
    """`search_board`, for Python."""
    return search_board(net, search, levels, board)
