"""Boards as users write them: rows of tile values."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine.network.tuples import Size
from td2048.engine.structs import MOVES
from td2048.errors import InputError

Board = list[list[int]]


def _exponents(board: Any, largest: int, size: Size | None = None) -> NDArray[np.int64]:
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
    """The engine's form of a board."""
    exponents = _exponents(board, 15, size).ravel().tolist()
    return int(sum(exponent << 4 * cell for cell, exponent in enumerate(exponents)))


def slide(board: Any, move: str) -> tuple[Board, int] | None:
    """Move "up", "right", "down" or "left": (new board, reward), or None if the move is illegal.

    No tile spawns.
    """
    if move not in MOVES:
        raise InputError(f"{move!r} is not a move. Choose from {', '.join(MOVES)}.")
    before, turns = _exponents(board, 17), (MOVES.index(move) + 1) % 4
    rows, reward = [], 0
    # The kernels' moves stop at 32768, and would have to be compiled first.
    for row in np.rot90(before, turns).tolist():
        slid = []
        for exponent, equals in itertools.groupby(filter(None, row)):
            pairs, single = divmod(len(list(equals)), 2)
            slid += [exponent + 1] * pairs + [exponent] * single
            reward += pairs << exponent + 1
        rows.append(slid + [0] * (len(row) - len(slid)))
    after = np.rot90(np.array(rows), -turns)
    return None if (after == before).all() else (_tiles(after), reward)
