"""Expectimax: a level of spawns and moves for each depth above 1."""

import math
from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import downgrade, empty_cells, reaches
from td2048.engine.machine.compiling import compiled, entry_point, inlined
from td2048.engine.machine.scalars import as_bits, as_float, count_ones, longs_at, lowest_one
from td2048.engine.network.values import stage_of
from td2048.engine.policy import best_move, find_moves, look_at, rate_seen
from td2048.engine.records import MAX_DEPTH

Levels = NDArray[np.void]  # Of records.OPTIONS: one for each depth, and then those of the leaves in flight.

_LEAVES_IN_FLIGHT = 4
LEVELS = MAX_DEPTH + 1 + _LEAVES_IN_FLIGHT
_IMPOSSIBLE = 2**19


@dataclass(frozen=True)
class Search:
    """How to choose moves. Kernels get it as `search`. A test fills each field from the key eval.NAME."""

    depth: int = 1
    downgrade: int | None = None
    downgrade_repeat: bool = False
    cutoff: float = 0.0


def rarity(chance: float) -> int:
    """-log2 in whole 1024ths. These add up exactly, so all paths to a board of one chance agree."""
    return min(round(-1024 * math.log2(chance)), _IMPOSSIBLE) if chance else _IMPOSSIBLE


@inlined
def as_seen(search: np.record, board: u64) -> u64:
    """The board on which the move is chosen."""
    if search.downgrade and reaches(board, search.downgrade):
        return downgrade(board, search.downgrade, search.downgrade_repeat)
    return board


@inlined
def _board_worth(options: np.record) -> f32:
    """A live board is always worth more than the 0 of a dead one, even if the network's values are negative."""
    best = f32(-np.inf)
    for move in range(4):
        worth = max(options.worths[move], options.rewards[move])
        best = max(best, worth if options.legal >> move & 1 else best)
    return best + f32(1) if options.legal else f32(0)


@compiled
def _mean_of_leaves(net: np.record, levels: Levels, after: u64, stage: int) -> f32:
    """The last level of spawns. Each board is looked at a few turns before it is rated."""
    empty, total = empty_cells(after) & net.on_board, 0.0
    spawns, lag = 2 * np.int64(count_ones(empty)), _LEAVES_IN_FLIGHT - 1
    for turn in range(spawns + lag):
        if turn < spawns:
            spawned = after | u64(1) << lowest_one(empty) + u64(turn & 1)
            look_at(net, spawned, stage, levels[MAX_DEPTH + 1 + turn % _LEAVES_IN_FLIGHT])
            empty &= empty - u64(turn & 1)
        if turn >= lag:
            leaf = levels[MAX_DEPTH + 1 + (turn - lag) % _LEAVES_IN_FLIGHT]
            rate_seen(net, leaf)
            total += np.float64(net.chances[turn - lag & 1]) * _board_worth(leaf)
    return f32(total / (spawns // 2))


@compiled
def expectimax(
    net: np.record, search: np.record, levels: Levels, board: u64, stage: int, depth: int, allowance: int
) -> None:
    """Fill in the worths of `levels[depth]`. A board whose rarity is beyond the allowance is rated greedily."""
    options, table = levels[depth], longs_at(search.table)
    if depth == 1:
        look_at(net, board, stage, options)
        rate_seen(net, options)
        return
    find_moves(net, board, options)
    # Only a node that is equal in all that matters counts as a hit, so the table never changes a result.
    tag = u64((allowance if depth > 2 else 0) << 8 | stage << 3 | depth)
    for move in range(4):
        if not options.legal >> move & 1:
            continue
        after = options.afters[move]
        entry = u64(2) * ((after + tag) * u64(0x9E37_79B9_7F4A_7C15) >> search.table_shift)
        if table[entry] == after and table[entry + u64(1)] >> u64(32) == tag:
            mean = as_float(table[entry + u64(1)])
        elif depth == 2:
            mean = _mean_of_leaves(net, levels, after, stage)
        else:
            empty, total = empty_cells(after) & net.on_board, 0.0
            count = count_ones(empty)
            while empty:
                for four in range(2):
                    left = allowance - search.rarities[2 * np.int64(count) + four]
                    below, spawned = (
                        depth - 1 if left >= 0 else 1,
                        after | u64(1) << lowest_one(empty) + u64(four),
                    )
                    expectimax(net, search, levels, spawned, stage, below, max(left, 0))
                    total += np.float64(net.chances[four]) * _board_worth(levels[below])
                empty &= empty - u64(1)
            mean = f32(total / count)
        table[entry], table[entry + u64(1)] = after, tag << u64(32) | as_bits(mean)
        options.worths[move] = options.rewards[move] + net.gamma * mean


@inlined
def rate_by_search(net: np.record, search: np.record, levels: Levels, options: np.record) -> None:
    """Like `policy.rate`, at the depth of the search."""
    expectimax(net, search, levels, options.board, options.stage, search.depth, search.allowance)
    for move in range(4):
        options.worths[move] = levels[search.depth].worths[move]


@entry_point
def rate_moves(net: np.record, search: np.record, levels: Levels, board: u64) -> int:
    """Fill `levels[0]` and return the best move, or -1 if there is none."""
    options, seen = levels[0], as_seen(search, board)
    if not find_moves(net, board, options):
        return -1
    options.board, options.stage = seen, stage_of(net, seen)
    rate_by_search(net, search, levels, options)
    return best_move(options)
