"""What each move is worth: greedy in each mode, or by expectimax."""

from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import downgrade, empty_cells
from td2048.engine.expectation import expected_by_enumeration, expected_by_table
from td2048.engine.machine import lanes
from td2048.engine.machine.compiling import compiled, entry_point, inlined, spliced
from td2048.engine.machine.lanes import Vector
from td2048.engine.machine.scalars import as_bits, as_float, count_ones, longs_at, lowest_one
from td2048.engine.machine.sliding import slide_all
from td2048.engine.records import STATE, Q
from td2048.engine.values import banks_per_stage, four_values, stage_of, value


@dataclass(frozen=True)
class Search:
    """How to choose moves. Kernels get it as `search`. A test fills each field from the key eval.NAME."""

    depth: int = 1
    downgrade: int | None = None


@compiled
def _value_with_promotion(net: np.record, board: u64, stage: int, options: np.record) -> None:
    for move in range(4):
        if net.mode == Q:
            options.values[move] = value(net, board, 4 * stage + move)
        elif net.mode == STATE:
            options.values[move] = expected_by_enumeration(net, options.afters[move], stage)
        else:
            options.values[move] = value(net, options.afters[move], stage)


@inlined
def rate_greedily(net: np.record, board: u64, afters: Vector, stage: int, options: np.record) -> None:
    """Fill in the worths of the moves that `slide_all` found. Those of illegal moves mean nothing.

    afterstate: r + V(a)        state: r + the mean of V(a + spawn)        q: Q_move(s)
    """
    is_q = net.mode == Q
    if net.paired:
        expected_by_table(net, afters, stage, options)
    elif net.promotes and (stage or net.mode == STATE):
        _value_with_promotion(net, board, stage, options)
    else:
        boards = lanes.spread_fourfold(board) if is_q else afters
        lanes.store(options.values, 0, four_values(net, boards, stage * banks_per_stage(net), options))
    values = lanes.load_four(options.values, 0)
    lanes.store(options.worths, 0, values if is_q else lanes.load_four(options.rewards, 0) + values)


@compiled
def rate_board(net: np.record, board: u64, stage: int, options: np.record) -> bool:
    """Slide and rate greedily. Tell whether any move is legal."""
    rate_greedily(net, board, slide_all(lanes.spread_fourfold(board), options), stage, options)
    return options.legal != 0


@inlined
def best_move(options: np.record) -> int:
    """The legal move of the largest worth. Ties go to the first of up, right, down, left."""
    return lanes.first_largest(lanes.load_four(options.worths, 0), options.legal)


@inlined
def _live_board_worth(options: np.record) -> f32:
    """Always more than the 0 of a dead board, even if the network's values are negative."""
    for move in range(4):
        options.worths[move] = max(options.worths[move], options.rewards[move])
    return options.worths[best_move(options)] + f32(1)


@compiled
def expectimax(
    net: np.record, search: np.record, levels: NDArray[np.void], board: u64, stage: int, depth: int
) -> bool:
    """Like `rate_board`, into `levels[depth]`, with a level of spawns and moves for each depth above 1."""
    options, below, table = levels[depth], levels[depth - 1], longs_at(search.table)
    if depth == 1:
        return rate_board(net, board, stage, options)
    slide_all(lanes.spread_fourfold(board), options)
    if not options.legal:
        return False
    # Only an equal stage and depth count as a hit, so the table never changes a result.
    tag = u64(stage << 8 | depth)
    for move in range(4):
        if not options.legal >> move & 1:
            continue
        after = options.afters[move]
        entry = u64(2) * ((after + tag) * u64(0x9E37_79B9_7F4A_7C15) >> search.table_shift)
        if table[entry] != after or table[entry + u64(1)] >> u64(32) != tag:
            empty, total = empty_cells(after), 0.0
            count = count_ones(empty)
            while empty:
                cell = u64(1) << lowest_one(empty)
                empty ^= cell
                for four in range(2):
                    if expectimax(net, search, levels, after | cell << u64(four), stage, depth - 1):
                        total += np.float64(net.chances[four]) * _live_board_worth(below)
            table[entry], table[entry + u64(1)] = after, tag << u64(32) | as_bits(f32(total / count))
        options.worths[move] = options.rewards[move] + as_float(table[entry + u64(1)])
    return True


@spliced
def rate_by_search(net: np.record, search: np.record, levels: NDArray[np.void], board: u64) -> None:
    """Fill in the worths of the moves in `levels[0]`, at any depth and with downgrading."""
    if search.downgrade:
        board = downgrade(board, search.downgrade)
    expectimax(net, search, levels, board, stage_of(net, board), search.depth)
    for move in range(4):
        levels[0].worths[move] = levels[search.depth].worths[move]


@entry_point
def rate_moves(net: np.record, search: np.record, levels: NDArray[np.void], board: u64) -> int:
    """Fill `levels[0]` and return the best move, or -1 if there is none."""
    slide_all(lanes.spread_fourfold(board), levels[0])
    if not levels[0].legal:
        return -1
    rate_by_search(net, search, levels, board)
    return best_move(levels[0])
