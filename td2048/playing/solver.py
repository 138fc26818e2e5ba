"""Solving a small board: the expected score of perfect play, and the value of every afterstate.

The solver first lists every board that a game can reach, from the start forwards. Then it computes their
values, from the end backwards. Solutions are kept in the cache.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from td2048.capacity import usable_memory
from td2048.config.parsers import board_size
from td2048.errors import InputError
from td2048.playing import layer_kernels
from td2048.playing.layer_kernels import Boards
from td2048.playing.layers import NO_BOARDS, Game, distinct
from td2048.storage.solutions import (
    MOST_CELLS,
    PerfectValues,
    Solution,
    is_solvable,
    load_values,
    save,
    stored_solution,
)
from td2048.units import size

Advance = Callable[[float], None]  # Is told the fraction of the work that is done.

_BYTES_OF_3X3 = 1.5e9
_LISTING_FRACTION = 0.3  # Of the time. It is only for the progress bar.


def require_solvable(board: str) -> None:
    """Raise InputError if this board is too large to solve, on any machine or on this one."""
    if not is_solvable(board):
        raise InputError(
            f"the board {board} has too many positions to solve: those of 3x3 fill 1 GB, and each further cell "
            f"multiplies them. Boards of up to {MOST_CELLS} cells can be solved"
        )
    if math.prod(board_size(board)) == MOST_CELLS and usable_memory() < _BYTES_OF_3X3:
        raise InputError(
            f"solving {board} needs {size(_BYTES_OF_3X3)}, but this machine has {size(usable_memory())}"
        )


def _list_boards(game: Game, advance: Advance) -> tuple[list[Boards], list[Boards]]:
    """The canonical states and afterstates of each layer that a game can reach."""
    states, afterstates = [NO_BOARDS, NO_BOARDS], [NO_BOARDS, NO_BOARDS]  # No board sums to 0 or 2.
    starts = game.starts()
    for layer in range(2, game.most_layers + 2):
        parts = [np.array([game.canonical(board) for board in starts[layer]], np.uint64)]
        for is_four, _ in game.spawns:
            parts.append(game.spawned(afterstates[layer - 1 - is_four], is_four, game.symmetries)[0])
        states.append(distinct(np.concatenate(parts)))
        afterstates.append(distinct(game.afterstates_of(states[layer])))
        advance(_LISTING_FRACTION * min(layer / game.most_layers, 1))
    return states, afterstates


def _compute(board: str, four_probability: float, advance: Advance) -> tuple[Solution, PerfectValues]:
    game = Game(board_size(board), four_probability)
    states, afterstates = _list_boards(game, advance)
    state_count = sum(map(len, states))
    layer_starts = np.cumsum([0, *map(len, afterstates)])
    all_values = np.empty(layer_starts[-1], np.float32)
    starts = game.starts()
    mean_score = 0.0
    # The states of the next two layers, with their values. A 2 leads to the first, and a 4 to the second.
    ahead: list[tuple[Boards, NDArray[np.float64]]] = [(NO_BOARDS, np.zeros(0))] * 2
    for layer in reversed(range(len(states))):
        values = np.zeros(len(afterstates[layer]))
        for is_four, probability in game.spawns:
            layer_kernels.add_spawns(
                game.net, game.symmetries, afterstates[layer], is_four, probability, *ahead[is_four], values
            )
        all_values[layer_starts[layer] : layer_starts[layer + 1]] = values

        own_states = states.pop()  # Frees their memory once they are no longer ahead.
        state_values = np.zeros(len(own_states))
        layer_kernels.value_states(
            game.net, game.symmetries, own_states, afterstates[layer], values, game.scratch, state_values
        )
        ahead = [(own_states, state_values), ahead[0]]
        for start, probability in starts[layer].items():
            position = np.searchsorted(own_states, np.uint64(game.canonical(start)))
            mean_score += probability * float(state_values[position])
        advance(1 - (1 - _LISTING_FRACTION) * layer_starts[layer] / layer_starts[-1])
    solution = Solution(board, four_probability, mean_score, state_count, len(all_values))
    return solution, PerfectValues(np.concatenate(afterstates), all_values, layer_starts)


def solve(board: str, four_probability: float, advance: Advance) -> Solution:
    """The expected score of perfect play on a board such as "3x3"."""
    return stored_solution(board, four_probability) or solve_in_full(board, four_probability, advance)[0]


def solve_in_full(board: str, four_probability: float, advance: Advance) -> tuple[Solution, PerfectValues]:
    """The same, together with the value of every afterstate."""
    solution = stored_solution(board, four_probability)
    if solution and (values := load_values(solution)):
        return solution, values
    require_solvable(board)
    solution, values = _compute(board, float(four_probability), advance)
    save(solution, values)
    return solution, values
