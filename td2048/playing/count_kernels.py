"""The kernels that go through recorded games. Call them with `Player.call`."""

import numpy as np
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import exponent_in, tile_sum
from td2048.engine.machine.jit import entry_point, llvm_inline
from td2048.engine.network.values import stage_of, value
from td2048.engine.policy import best_move, call_evaluate_moves, call_prepare_moves
from td2048.engine.rules import Trajectory
from td2048.engine.search import downgraded_view
from td2048.engine.search_leaves import Levels


@llvm_inline
def _count_largest_tiles(board: u64, largest_tiles: NDArray[np.int64]) -> None:
    """Count where a board's three largest tiles are, unless equal tiles leave their order open."""
    # Each is 16 times an exponent plus a cell, so that sorting them sorts the tiles.
    first = second = third = fourth = 0
    for cell in range(16):
        tile = 16 * int(exponent_in(board, cell)) + cell
        fourth = max(fourth, min(third, tile))
        third = max(third, min(second, tile))
        second = max(second, min(first, tile))
        first = max(first, tile)
    if first >> 4 > second >> 4 > third >> 4 > fourth >> 4:
        largest_tiles[first & 15, second & 15, third & 15] += 1


@entry_point
def count_game(
    net: np.record,
    search: np.record,
    levels: Levels,
    steps: Trajectory,
    by_tile_sum: NDArray[np.void],
    largest_tiles: NDArray[np.int64],
) -> None:
    """Add one game to the counts of a `Tally`.

    For each board whose value the network learns, it adds that value, and the return that really followed.
    """
    length = steps[0].length
    final_board = steps[length].state
    ending = by_tile_sum[tile_sum(final_board) // 2]
    if not ending.endings:
        ending.final_board = final_board
    ending.endings += 1

    earned = 0.0
    for t in range(length - 1, -1, -1):
        step = steps[t]
        earned = step.reward + net.gamma * earned
        counts = by_tile_sum[tile_sum(step.state) // 2]
        counts.boards += 1
        counts.predicted += value(net, step.board, step.bank)
        counts.earned += earned
        _count_largest_tiles(step.state, largest_tiles)


@entry_point
def greedy_moves(
    net: np.record, search: np.record, levels: Levels, states: NDArray[u64], moves: NDArray[np.int8]
) -> None:
    """Fill in the greedy move from each of some states."""
    candidates = levels[0]
    for number in range(len(states)):
        board = downgraded_view(search, states[number])
        call_prepare_moves(net, board, stage_of(net, board), candidates)
        call_evaluate_moves(net, candidates)
        moves[number] = best_move(candidates)
