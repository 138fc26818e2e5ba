"""The game on a bitboard: one uint64, with the exponent of cell i in bits 4i to 4i+3.

 0  1  2  3
 4  5  6  7
 8  9 10 11
12 13 14 15
"""

import functools

import numpy as np
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.compiling import compiled, inlined
from td2048.engine.machine import count_ones, longs_at

MOVES = ("up", "right", "down", "left")
UP, RIGHT, DOWN, LEFT = range(4)
LARGEST_EXPONENT = 15

_CELL, _ROW = u64(0xF), u64(0xFFFF)
_EACH_CELL = u64(0x1111_1111_1111_1111)


def slide_left(rows: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Slide rows of exponents, shaped (4 cells, any number), and return them with their rewards.

    3 3 4 0 -> 4 4 0 0, reward 16
    """
    cells = rows.copy()
    rewards = np.zeros_like(cells[0])

    def close_gap(at: int, where: NDArray[np.bool_]) -> None:
        for cell in range(at, 3):
            cells[cell] = np.where(where, cells[cell + 1], cells[cell])
        cells[3] *= ~where

    for at in (2, 1, 0):
        close_gap(at, cells[at] == 0)
    for at in (0, 1, 2):
        merges = (cells[at] == cells[at + 1]) & (cells[at] > 0)
        cells[at] += merges
        rewards += merges * (1 << cells[at])
        close_gap(at + 1, merges)
    return cells, rewards


@functools.cache
def row_table() -> NDArray[np.uint64]:
    """For each 16-bit row: slid left in bits 0-15, slid right in 16-31, and the reward from 32 on."""
    shifts = np.arange(0, 16, 4)[:, None]
    rows = np.arange(1 << 16) >> shifts & 15
    cells, rewards = slide_left(rows)
    cells = np.minimum(cells, LARGEST_EXPONENT)  # See `overflows`.
    mirrored = (rows[::-1] << shifts).sum(axis=0)
    left, right = (cells << shifts).sum(axis=0), (cells[::-1] << shifts).sum(axis=0)[mirrored]
    return (left | right << 16 | rewards << 32).astype(np.uint64)


@inlined
def transpose(board: u64) -> u64:
    differ = (board ^ board >> u64(12)) & u64(0x0000_F0F0_0000_F0F0)
    board ^= differ ^ differ << u64(12)
    differ = (board ^ board >> u64(24)) & u64(0x0000_0000_FF00_FF00)
    return board ^ differ ^ differ << u64(24)


@inlined
def _slide_rows(table: int, board: u64) -> tuple[u64, u64, np.float32]:
    left = right = reward = u64(0)
    for shift in (u64(0), u64(16), u64(32), u64(48)):
        entry = longs_at(table)[board >> shift & _ROW]
        left |= (entry & _ROW) << shift
        right |= (entry >> u64(16) & _ROW) << shift
        reward += entry >> u64(32)
    return left, right, np.float32(np.int32(reward))


@inlined
def slide_all(table: int, board: u64, options: np.record) -> bool:
    """Fill `options` with the four moves, and tell whether any is legal."""
    left, right, across = _slide_rows(table, board)
    up, down, along = _slide_rows(table, transpose(board))
    up, down = transpose(up), transpose(down)
    afters, rewards = options.afters, options.rewards
    afters[UP], afters[RIGHT], afters[DOWN], afters[LEFT] = up, right, down, left
    rewards[UP], rewards[RIGHT], rewards[DOWN], rewards[LEFT] = along, across, along, across
    options.legal = (up != board) + 2 * (right != board) + 4 * (down != board) + 8 * (left != board)
    return options.legal != 0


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
