"""Boards as users write them, which is as rows of tile values, and the functions `td2048.slide` and `td2048.solve`."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.config.keys import Phase
from td2048.display.progress_bar import progress_bar
from td2048.engine.network.tuples import Size
from td2048.engine.structs import MOVES
from td2048.errors import InputError
from td2048.playing import solver
from td2048.storage.solutions import Solution

Board = list[list[int]]


def _exponents(board: Any, largest: int, size: Size | None = None) -> NDArray[np.int64]:
    """Check a board, and turn its tiles into their exponents, which may be up to `largest`."""
    try:
        tiles = np.array(board, dtype=float)
    except (ValueError, TypeError, OverflowError):
        tiles = np.empty(0)
    if size and tiles.shape != size:
        raise InputError("this network's board is a {}x{} nested list or array of tile values".format(*size))
    if tiles.ndim != 2 or not all(2 <= side <= 4 for side in tiles.shape):
        raise InputError("a board is a nested list or array of tile values, from 2x2 to 4x4")
    exponent_of = {0: 0} | {2**exponent: exponent for exponent in range(1, largest + 1)}
    for tile in tiles.flat:
        if tile not in exponent_of:
            raise InputError(
                f"{tile:g} is not a tile: a cell holds 0 or a power of two from 2 to {2**largest}"
            )
    return np.array([exponent_of[tile] for tile in tiles.flat]).reshape(tiles.shape)


def _tiles(exponents: NDArray[np.int64]) -> Board:
    return [[1 << exponent if exponent else 0 for exponent in row] for row in exponents.tolist()]


def pack(board: Any, size: Size) -> int:
    """A board of tile values as a bitboard, which has four bits for each cell's exponent."""
    exponents = _exponents(board, 15, size).ravel().tolist()
    return int(sum(exponent << (4 * cell) for cell, exponent in enumerate(exponents)))


def _slide_left(row: list[int]) -> tuple[list[int], int]:
    """A row of exponents after a move to the left, and the reward: 3 3 4 0 gives 4 4 0 0 and 16."""
    slid: list[int] = []
    reward = 0
    for exponent, equal_neighbours in itertools.groupby(tile for tile in row if tile):
        pairs, single = divmod(len(list(equal_neighbours)), 2)
        slid += [exponent + 1] * pairs + [exponent] * single
        reward += pairs * 2 ** (exponent + 1)
    return slid + [0] * (len(row) - len(slid)), reward


def slide(board: Any, move: str) -> tuple[Board, int] | None:
    """Make one move on a board, without adding a new tile.

    Args:
        board: The rows of the board, as lists or an array of tile values, with 0 for an empty cell. It has
            2 to 4 rows and columns.
        move: "up", "right", "down" or "left".

    Returns:
        The afterstate as a list of rows, and the move's reward. Or None if the move changes nothing, which
        makes it illegal.

    Example:
        >>> td2048.slide([[2, 2, 4], [0, 0, 8]], "left")
        ([[4, 4, 0], [8, 0, 0]], 4)
    """
    if move not in MOVES:
        raise InputError(f"{move!r} is not a move. Choose from {', '.join(MOVES)}.")
    # This does not use the kernels: they would have to be compiled first, and their tiles stop at 32768.
    before = _exponents(board, 17)
    turns = (MOVES.index(move) + 1) % 4  # Quarter turns that make the move one to the left.
    slid = [_slide_left(row) for row in np.rot90(before, turns).tolist()]
    after = np.rot90(np.array([row for row, _ in slid]), -turns)
    if (after == before).all():
        return None
    return _tiles(after), sum(reward for _, reward in slid)


def solve(board: str = "3x3", four_probability: float = 0.1) -> Solution:
    """Compute the expected score of perfect play on a small board.

    The solution is kept in td2048's cache. Solving 3x3 takes about a minute and 1.5 GB of memory.

    Args:
        board: Its size as "ROWSxCOLUMNS", with at most 9 cells.
        four_probability: The probability that a new tile is a 4.

    Returns:
        The solution, with the score in `mean_score`.

    Example:
        >>> round(td2048.solve("2x2").mean_score, 2)
        66.96
    """
    game = Phase.parse({"pattern": "0", "board": board, "four_probability": four_probability})
    with progress_bar(f"Solving {game.board}") as advance:
        return solver.solve(game.board, game.four_probability, advance)
