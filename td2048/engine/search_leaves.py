"""The last level of an expectimax search, where nearly all of its time goes.

A leaf is a board after the last spawn, whose value is that of its best greedy move. Many leaves slide to
the same afterstate. So the afterstates are first listed without repeats, then evaluated four at a time,
and only then combined into the values of the leaves.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import empty_cells
from td2048.engine.machine import vectors
from td2048.engine.machine.jit import compiled, llvm_inline
from td2048.engine.machine.scalars import count_ones, hashed, lowest_set_bit
from td2048.engine.policy import call_evaluate_moves, find_moves, prepare_afterstates
from td2048.engine.structs import MAX_DEPTH

# Structs of CANDIDATES: one for each depth, and at the end those whose weights are being fetched.
Levels = NDArray[np.void]

_IN_FLIGHT = 4
LEVELS = MAX_DEPTH + 1 + _IN_FLIGHT

_LEAF_MOVES = 4 * 30 * 4  # The most below one board: its moves, times their spawns, times their moves.
_MOST_LISTED = 2**13
_HASH_BITS = 14
# The fields that this module adds to the struct `search`.
LEAF_FIELDS = {
    "listed": "i8",  # The length of the list of afterstates. Setting it to 0 empties the list.
    "afterstates": f"{_MOST_LISTED + 4}u8",  # That list.
    "values": f"{_MOST_LISTED + 4}f4",  # The value of each.
    "position_by_hash": f"{2**_HASH_BITS}u2",  # Where an afterstate with that hash was last listed.
    "leaf_positions": f"{_LEAF_MOVES}u2",  # For each move of each leaf, where its afterstate is listed.
    "leaf_rewards": f"{_LEAF_MOVES}f4",  # For each move of each leaf, its reward.
    "leaf_legal": f"{_LEAF_MOVES // 4}u1",  # For each leaf, a bit for each legal move.
}


@llvm_inline
def board_value(q: vectors.Vector, rewards: vectors.Vector, legal: int) -> f32:
    """The value of a board within a search: 0 if the game is over, or else that of its best move plus 1.

    A move counts as at least its reward. So staying alive beats losing, even if the network's values are
    negative.
    """
    return vectors.largest(vectors.larger(q, rewards), legal) + f32(1) if legal else f32(0)


@llvm_inline
def _list_moves(search: np.record, leaf: int, candidates: np.record) -> None:
    """Add a leaf's new afterstates to the list. It has no `if`, since the CPU could not predict one."""
    listed = search.listed
    for move in range(4):
        afterstate = candidates.afterstates[move]
        key = hashed(afterstate, u64(64 - _HASH_BITS))
        position = np.int64(search.position_by_hash[key])
        is_missing = (position >= listed) | (search.afterstates[u64(position)] != afterstate)
        is_new = (candidates.legal >> move) & is_missing  # 1 or 0.
        search.afterstates[u64(listed)] = afterstate  # The next one overwrites it, unless it is new.
        position += (listed - position) & -is_new  # Becomes `listed` if it is new.
        search.position_by_hash[key] = position
        search.leaf_positions[u64(4 * leaf + move)] = position
        listed += is_new
    search.listed = listed
    search.leaf_legal[u64(leaf)] = candidates.legal
    vectors.store(search.leaf_rewards, 4 * leaf, vectors.load_four(candidates.rewards, 0))


@llvm_inline
def _evaluate_listed(net: np.record, search: np.record, levels: Levels, first: int, stage: int) -> None:
    """Evaluate the list from `first` on, four at a time. Each four is prefetched a few turns ahead."""
    turns = (search.listed - first + 3) >> 2
    lag = _IN_FLIGHT - 1
    for padding in range(search.listed, first + 4 * turns):
        search.afterstates[padding] = search.afterstates[padding - 1]
    for turn in range(turns + lag):
        if turn < turns:
            prepare_afterstates(
                net, search.afterstates, first + 4 * turn, stage, levels[-1 - turn % _IN_FLIGHT]
            )
        if turn >= lag:
            four = levels[-1 - (turn - lag) % _IN_FLIGHT]
            call_evaluate_moves(net, four)
            vectors.store(search.values, first + 4 * (turn - lag), vectors.load_four(four.values, 0))


@compiled
def value_by_leaves(net: np.record, search: np.record, levels: Levels, moves: int, stage: int) -> None:
    """Fill in the values of some moves of `levels[2]`: the mean, over all spawns, of the leaf's value.

    `moves` has a bit for each move to evaluate.
    """
    candidates, scratch = levels[2], levels[1]
    if search.listed + _LEAF_MOVES > _MOST_LISTED:
        search.listed = 0
    first = search.listed

    leaf = 0
    for move in range(4):
        if not (moves >> move) & 1:
            continue
        afterstate = candidates.afterstates[move]
        empty = empty_cells(afterstate) & net.cell_mask
        while empty:
            for is_four in range(2):
                find_moves(net, afterstate | (u64(1) << (lowest_set_bit(empty) + u64(is_four))), scratch)
                _list_moves(search, leaf, scratch)
                leaf += 1
            empty &= empty - u64(1)

    _evaluate_listed(net, search, levels, first, stage)

    leaf = 0
    for move in range(4):
        if not (moves >> move) & 1:
            continue
        empty_count = np.int64(count_ones(empty_cells(candidates.afterstates[move]) & net.cell_mask))
        total = 0.0
        for spawn in range(2 * empty_count):  # A 2 and then a 4, in each empty cell.
            rewards = vectors.load_four(search.leaf_rewards, 4 * leaf)
            q = rewards + vectors.four_at(search.values, search.leaf_positions, 4 * leaf) * net.gamma
            leaf_value = board_value(q, rewards, np.int64(search.leaf_legal[u64(leaf)]))
            total += np.float64(net.spawn_probabilities[spawn & 1]) * leaf_value
            leaf += 1
        candidates.values[move] = total / empty_count
