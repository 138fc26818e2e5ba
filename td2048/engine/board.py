"""The game on a bitboard: one uint64, with the exponent of cell i in bits 4i to 4i+3.

 0  1  2  3
 4  5  6  7
 8  9 10 11
12 13 14 15

A smaller board is numbered row by row too, and leaves the last cells at zero.
"""

import numpy as np
from numpy import uint64 as u64

from td2048.engine.machine.jit import compiled, inlined
from td2048.engine.machine.scalars import count_ones, lowest_one

_CELL = u64(0xF)
_EACH_CELL = u64(0x1111_1111_1111_1111)
_EACH_BYTE = u64(0x0101_0101_0101_0101)


@inlined
def empty_cells(board: u64) -> u64:
    """The lowest bit of each empty cell."""
    board |= board >> u64(2)
    return ~(board | board >> u64(1)) & _EACH_CELL


@inlined
def cells_holding(board: u64, exponent: int) -> u64:
    return empty_cells(board ^ u64(exponent) * _EACH_CELL)


@inlined
def spawn(net: np.record, board: u64, random: u64) -> u64:
    """Add a tile. The high half of `random` picks the empty cell, and the low half the tile."""
    empty = empty_cells(board) & net.on_board
    chosen = (random >> u64(32)) * count_ones(empty) >> u64(32)
    empties_before = (empty << u64(4)) * _EACH_CELL
    cell = empty & empty_cells(empties_before ^ chosen * _EACH_CELL)
    return board | cell << u64(random & u64(0xFFFF_FFFF) < net.four_below)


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


@inlined
def reaches(board: u64, tile: int) -> bool:
    """Whether a cell holds that tile or a larger one."""
    carry = (u64(16) - lowest_one(u64(tile))) * _EACH_BYTE
    even, odd = board & _CELL * _EACH_BYTE, board >> u64(4) & _CELL * _EACH_BYTE
    return bool((even + carry | odd + carry) & u64(16) * _EACH_BYTE)


@compiled
def _above_gap(board: u64) -> u64:
    """The lowest bit of each cell whose tile is above the largest one that is absent below the top."""
    present, absent, cells = tiles_present(board), top_tile(board) >> 1, u64(0)
    while absent & present:
        absent >>= 1
    for cell in range(16 if absent >= 2 else 0):
        cells |= u64(1 << _exponent(board, cell) > absent) << u64(4 * cell)
    return cells


@compiled
def downgrade(board: u64, threshold: int, repeat: int) -> u64:
    """From a threshold tile on, halve every tile above the largest absent one.

    32768 16384 4096 2 -> 16384 8192 4096 2
    """
    while reaches(board, threshold):
        cells = _above_gap(board)
        board -= cells
        if not (repeat and cells):
            break
    return board


@compiled
def upgrade(board: u64) -> u64:
    """Double every tile above the largest absent one; or 0 if there is none, or no room in a cell.

    8192 4096 1024 2 -> 16384 8192 1024 2
    """
    cells = _above_gap(board)
    return board + cells if cells and not reaches(board, 32768) else u64(0)
