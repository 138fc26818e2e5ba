"""Expectimax: a level of spawns and moves for each depth above 1."""

import math
from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine.board import downgrade, empty_cells, reaches
from td2048.engine.machine import vectors
from td2048.engine.machine.jit import compiled, entry_point, inlined
from td2048.engine.machine.scalars import as_bits, as_float, count_ones, hashed, longs_at, lowest_one
from td2048.engine.machine.vectors import load_four
from td2048.engine.network.values import stage_of
from td2048.engine.policy import best_move, find_moves, look_at, rate_seen
from td2048.engine.search_leaves import Levels, board_worth, value_by_leaves
from td2048.engine.structs import Q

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
def _worth(options: np.record) -> f32:
    return board_worth(load_four(options.worths, 0), load_four(options.rewards, 0), options.legal)


@inlined
def _entry(search: np.record, after: u64, tag: u64) -> u64:
    return u64(2) * hashed(after + tag, search.table_shift)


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
    tag, unknown = u64((allowance if depth > 2 else 0) << 8 | stage << 3 | depth), options.legal
    for move in range(4):
        entry = _entry(search, options.afters[move], tag)
        hit = (table[entry] == options.afters[move]) & (table[entry + u64(1)] >> u64(32) == tag)
        options.values[move], unknown = as_float(table[entry + u64(1)]), unknown & ~(hit << move)

    by_leaves = depth == 2 and net.mode != Q  # Q does not value afterstates.
    if by_leaves and unknown:
        value_by_leaves(net, search, levels, unknown, stage)
    for move in range(4):
        if not unknown >> move & 1:
            continue
        after = options.afters[move]
        if not by_leaves:
            empty, total = empty_cells(after) & net.on_board, 0.0
            count = count_ones(empty)
            while empty:
                for four in range(2):
                    left = allowance - search.rarities[2 * np.int64(count) + four]
                    below = depth - 1 if left >= 0 else 1
                    spawned = after | u64(1) << lowest_one(empty) + u64(four)
                    expectimax(net, search, levels, spawned, stage, below, max(left, 0))
                    total += np.float64(net.chances[four]) * _worth(levels[below])
                empty &= empty - u64(1)
            options.values[move] = total / count
        entry = _entry(search, after, tag)
        table[entry], table[entry + u64(1)] = after, tag << u64(32) | as_bits(options.values[move])
    vectors.store(options.worths, 0, load_four(options.rewards, 0) + load_four(options.values, 0) * net.gamma)


@inlined
def rate_by_search(net: np.record, search: np.record, levels: Levels, options: np.record) -> None:
    """Like `policy.rate`, at the depth of the search."""
    search.known = 0  # The stage may have changed.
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
