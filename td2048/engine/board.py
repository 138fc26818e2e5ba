"""The game on a bitboard: one uint64, with the exponent of cell i in bits 4i to 4i+3.

 0  1  2  3
 4  5  6  7
 8  9 10 11
12 13 14 15
"""

import numpy as np
from numpy import uint64 as u64

from td2048.engine.machine.compiling import compiled, inlined
from td2048.engine.machine.scalars import count_ones

_CELL = u64(0xF)
_EACH_CELL = u64(0x1111_1111_1111_1111)


@inlined
def empty_cells(board: u64) -> u64:
    """The lowest bit of each empty cell."""
    board |= board >> u64(2)
    return ~(board | board >> u64(1)) & _EACH_CELL


@inlined
def cells_holding(board: u64, exponent: int) -> u64:
    return empty_cells(board ^ u64(exponent) * _EACH_CELL)


@inlined
def spawn(board: u64, random: u64, four_below: u64) -> u64:
    """Add a tile. The high half of `random` picks the empty cell, and the low half the tile."""
    empty = empty_cells(board)
    chosen = (random >> u64(32)) * count_ones(empty) >> u64(32)
    empties_before = (empty << u64(4)) * _EACH_CELL
    cell = empty & empty_cells(empties_before ^ chosen * _EACH_CELL)
    return board | cell << u64(random & u64(0xFFFF_FFFF) < four_below)


@inlined
def _exponent(board: u64, cell: int) -> np.int64:
    return np.int64(board >> u64(4 * cell) & _CELL)


@compiled
def tiles_present(board: u64) -> int:
    """The sum of the distinct tiles: 16384 and 8192 give 24576."""
    present = 0
    for cell in range(16):
        present |= 1 << _exponent(board, cell)
    return present & ~1


@compiled
def top_tile(board: u64) -> int:
    present = tiles_present(board)
    while present & present - 1:
        present &= present - 1
    return present


@compiled
def _tile_sum(board: u64) -> int:
    total = 0
    for cell in range(16):
        total += 1 << _exponent(board, cell) & ~1
    return total


@inlined
def overflows(board: u64, after: u64, reward: np.float32) -> bool:
    """Whether a move merged two 32768s. A cell cannot hold the result, so the game ends there."""
    return bool(reward >= 65536 and _tile_sum(after) != _tile_sum(board))


@compiled
def downgrade(board: u64, threshold: int) -> u64:
    """From a threshold tile on, halve every tile above the largest absent one.

    32768 16384 4096 2 -> 16384 8192 4096 2
    """
    top, present = top_tile(board), tiles_present(board)
    absent = top >> 1
    while absent & present:
        absent >>= 1
    if top < threshold or absent < 2:
        return board
    for cell in range(16):
        if 1 << _exponent(board, cell) > absent:
            board -= u64(1) << u64(4 * cell)
    return board
