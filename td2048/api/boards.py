"""Boards as users write them: 4x4 tile values."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine.records import MOVES
from td2048.errors import InputError

Board = list[list[int]]


def _exponents(board: Any, largest: int) -> NDArray[np.int64]:
    try:
        tiles = np.array(board, dtype=float)
    except (ValueError, TypeError, OverflowError):
        tiles = np.empty(0)
    if tiles.shape != (4, 4):
        raise InputError("a board is a 4x4 nested list or array of tile values")
    exponent_of = {0: 0} | {2**exponent: exponent for exponent in range(1, largest + 1)}
    for tile in tiles.flat:
        if tile not in exponent_of:
            raise InputError(
                f"{tile:g} is not a tile: a cell holds 0 or a power of two from 2 to {2**largest}"
            )
    return np.array([exponent_of[tile] for tile in tiles.flat]).reshape(4, 4)


def _tiles(exponents: NDArray[np.int64]) -> Board:
    return [[1 << exponent if exponent else 0 for exponent in row] for row in exponents.tolist()]


def pack(board: Any) -> int:
    """The engine's form of a board."""
    exponents = _exponents(board, 15).ravel().tolist()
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
        rows.append(slid + [0] * (4 - len(slid)))
    after = np.rot90(np.array(rows), -turns)
    return None if (after == before).all() else (_tiles(after), reward)
