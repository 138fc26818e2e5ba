"""What each move is worth: greedy in each mode, or by expectimax."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import downgrade, empty_cells, slide_all
from td2048.engine.compiling import compiled, entry_point, inlined, spliced
from td2048.engine.expectation import expected_by_enumeration, expected_by_table
from td2048.engine.lanes import first_largest
from td2048.engine.machine import as_bits, as_float, count_ones, longs_at, lowest_one
from td2048.engine.records import STATE, Q
from td2048.engine.values import four_values, promoted_value, stage_of


@inlined
def _if_legal(options: np.record, move: int) -> u64:
    # The empty board stands in for an illegal move: no branch to mispredict, and no cache miss.
    return options.afters[move] * u64(options.legal >> move & 1)


@inlined
def _legal_afters(options: np.record) -> tuple[u64, ...]:
    return _if_legal(options, 0), _if_legal(options, 1), _if_legal(options, 2), _if_legal(options, 3)


@compiled
def _rate_states(net: np.record, stage: int, options: np.record) -> None:
    """state: r + the mean of V(a + spawn)"""
    if net.paired:
        means = expected_by_table(net, _legal_afters(options), stage)
        for move in range(4):
            options.worths[move] = options.rewards[move] + means[move]
    else:
        for move in range(4):
            mean = expected_by_enumeration(net, _if_legal(options, move), stage)
            options.worths[move] = options.rewards[move] + mean


@compiled
def _promoted_values(net: np.record, boards: tuple[u64, ...], bank: int, step: int) -> tuple[f32, ...]:
    first, second = promoted_value(net, boards[0], bank), promoted_value(net, boards[1], bank + step)
    return (
        first,
        second,
        promoted_value(net, boards[2], bank + 2 * step),
        promoted_value(net, boards[3], bank + 3 * step),
    )


@inlined
def rate_greedily(net: np.record, board: u64, stage: int, options: np.record) -> None:
    """Fill in the worths of the moves in `options`. Those of illegal moves mean nothing."""
    if net.mode == STATE:
        _rate_states(net, stage, options)
        return
    if net.mode == Q:  # Q_move(s)
        boards, bank, step, share = (board, board, board, board), 4 * stage, 1, f32(0)
    else:  # r + V(a)
        boards = _legal_afters(options)
        bank, step, share = stage, 0, f32(1)
    values = (
        _promoted_values(net, boards, bank, step)
        if net.promotes and stage
        else four_values(net, boards, bank, step)
    )
    for move in range(4):
        options.values[move], options.worths[move] = (
            values[move],
            share * options.rewards[move] + values[move],
        )


@compiled
def rate_board(net: np.record, board: u64, stage: int, options: np.record) -> bool:
    """Slide and rate greedily. Tell whether any move is legal."""
    if not slide_all(net.row_table, board, options):
        return False
    rate_greedily(net, board, stage, options)
    return True


@inlined
def best_move(options: np.record) -> int:
    """The legal move of the largest worth. Ties go to the first of up, right, down, left."""
    return first_largest(options.worths, options.legal)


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
    if not slide_all(net.row_table, board, options):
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
    if not slide_all(net.row_table, board, levels[0]):
        return -1
    rate_by_search(net, search, levels, board)
    return best_move(levels[0])
