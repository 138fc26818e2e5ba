"""The expected score of perfect play: list every board forwards, then value them backwards."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from td2048.capacity import usable_memory
from td2048.config.parsers import board_size
from td2048.errors import InputError
from td2048.solving import layer_kernels
from td2048.solving.layer_kernels import Boards
from td2048.solving.layers import NONE, Game, distinct
from td2048.storage.solutions import (
    MOST_CELLS,
    Solution,
    Values,
    is_solvable,
    load_values,
    save,
    stored_solution,
)
from td2048.units import size

Advance = Callable[[float], None]  # Takes the share of the work that is done.

_BYTES_OF_3X3 = 1.5e9
_LISTING_SHARE = 0.3


def require_solvable(board: str) -> None:
    if not is_solvable(board):
        raise InputError(
            f"the board {board} has too many positions to solve: those of 3x3 fill 1 GB, and each further cell "
            f"multiplies them. Boards of up to {MOST_CELLS} cells can be solved"
        )
    if math.prod(board_size(board)) == MOST_CELLS and usable_memory() < _BYTES_OF_3X3:
        raise InputError(
            f"solving {board} needs {size(_BYTES_OF_3X3)}, but this machine has {size(usable_memory())}"
        )


def _reachable(game: Game, advance: Advance) -> tuple[list[Boards], list[Boards]]:
    """The states and the afterstates of each layer, one for all the images of a board."""
    states, afters, starts = [NONE, NONE], [NONE, NONE], game.starts()
    for layer in range(2, game.most_layers + 2):
        first = np.array(list(map(game.standard, starts[layer])), np.uint64)
        later = (game.spawned(afters[layer - 1 - four], four, game.images)[0] for four, _ in game.spawns)
        states.append(distinct(np.concatenate([first, *later])))
        afters.append(distinct(game.slid(states[layer])))
        advance(_LISTING_SHARE * min(layer / game.most_layers, 1))
    return states, afters


def _solved(board: str, four_probability: float, advance: Advance) -> tuple[Solution, Values]:
    game = Game(board_size(board), four_probability)
    states, afters = _reachable(game, advance)
    counts, starts = [sum(map(len, boards)) for boards in (states, afters)], game.starts()
    ends = np.cumsum([0, *map(len, afters)])
    stored, mean_score = np.empty(counts[1], np.float32), 0.0
    ahead: list[tuple[Boards, NDArray[np.float64]]] = [
        (NONE, np.zeros(0))
    ] * 2  # The next two layers' states.
    for layer in reversed(range(len(states))):
        values, own = np.zeros(len(afters[layer])), states.pop()
        for four, chance in game.spawns:
            layer_kernels.add_spawns(game.net, game.images, afters[layer], four, chance, *ahead[four], values)
        stored[ends[layer] : ends[layer + 1]] = values
        worths = np.zeros(len(own))
        layer_kernels.value_states(game.net, game.images, own, afters[layer], values, game.options, worths)
        ahead = [(own, worths), ahead[0]]
        for start, chance in starts[layer].items():
            mean_score += chance * float(worths[np.searchsorted(own, np.uint64(game.standard(start)))])
        advance(1 - (1 - _LISTING_SHARE) * ends[layer] / counts[1])
    return Solution(board, four_probability, mean_score, *counts), Values(
        np.concatenate(afters), stored, ends
    )


def solve(board: str, four_probability: float, advance: Advance) -> Solution:
    return stored_solution(board, four_probability) or solve_in_full(board, four_probability, advance)[0]


def solve_in_full(board: str, four_probability: float, advance: Advance) -> tuple[Solution, Values]:
    """From the cache, if it is there and whole."""
    solution = stored_solution(board, four_probability)
    if solution and (values := load_values(solution)):
        return solution, values
    require_solvable(board)
    solution, values = _solved(board, float(four_probability), advance)
    save(solution, values)
    return solution, values
