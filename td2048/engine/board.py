"""The game of 2048 on a bitboard: spawning tiles, finding the top tile, and downgrading.

A bitboard is one uint64. Each cell has four bits, which hold the exponent of its tile: 0 for an empty
cell, 1 for a 2, and 11 for 2048. Cell i is in bits 4i to 4i+3:

     0  1  2  3
     4  5  6  7
     8  9 10 11
    12 13 14 15

A smaller board is numbered row by row too, and leaves the last cells at zero. Sliding is in
`machine/vector_moves.py`, which makes all four moves at once.
"""

import numpy as np
from numpy import uint64 as u64

from td2048.engine.machine.jit import compiled, llvm_inline
from td2048.engine.machine.scalars import count_ones, lowest_set_bit

_CELL = u64(0xF)
_EACH_CELL = u64(0x1111_1111_1111_1111)
_EACH_BYTE = u64(0x0101_0101_0101_0101)


@llvm_inline
def empty_cells(board: u64) -> u64:
    """A mask that has the lowest bit of each empty cell set."""
    board |= board >> u64(2)
    return ~(board | board >> u64(1)) & _EACH_CELL


@llvm_inline
def is_final(net: np.record, board: u64) -> bool:
    """Whether no move is legal: no cell is empty, and no two neighbours are equal."""
    equals_right = empty_cells(board ^ (board >> u64(4))) & net.left_cells
    equals_below = empty_cells(board ^ (board >> net.row_bits)) & (net.cell_mask >> net.row_bits)
    return not ((empty_cells(board) & net.cell_mask) | equals_right | equals_below)


@llvm_inline
def cells_holding(board: u64, exponent: int) -> u64:
    """A mask that has the lowest bit set of each cell with this exponent."""
    return empty_cells(board ^ u64(exponent) * _EACH_CELL)


@llvm_inline
def spawn(net: np.record, board: u64, random: u64) -> u64:
    """Add a tile. The high half of the 64 `random` bits picks the empty cell, and the low half the tile."""
    empty = empty_cells(board) & net.cell_mask
    chosen = ((random >> u64(32)) * count_ones(empty)) >> u64(32)  # From 0 to the count of empty cells.
    # The multiplication is a running sum, which gives each cell the number of empty cells before it.
    empties_before = (empty << u64(4)) * _EACH_CELL
    cell = empty & cells_holding(empties_before, chosen)
    is_four = (random & u64(0xFFFF_FFFF)) < net.four_threshold
    return board | (cell << u64(is_four))


@llvm_inline
def exponent_in(board: u64, cell: int) -> np.int64:
    """The exponent of the tile in a cell, or 0 if it is empty."""
    return np.int64(board >> u64(4 * cell) & _CELL)


@compiled
def tiles_present(board: u64) -> int:
    """The sum of the distinct tiles, which has a bit for each: 16384, 8192 and 8192 give 24576."""
    present = 0
    for cell in range(16):
        present |= 1 << exponent_in(board, cell)
    return present & ~1  # An empty cell is no tile.


@compiled
def top_tile(board: u64) -> int:
    """The largest tile on the board."""
    present = tiles_present(board)
    while present & (present - 1):
        present &= present - 1  # Clears the lowest bit.
    return present


@compiled
def tile_sum(board: u64) -> int:
    """The sum of all tiles. Each spawn adds 2 or 4 to it, and merges leave it as it is."""
    total = 0
    for cell in range(16):
        total += (1 << exponent_in(board, cell)) & ~1
    return total


@llvm_inline
def overflows(board: u64, afterstate: u64, points: np.float32) -> bool:
    """Whether a move merged two 32768s. A cell cannot hold the result, so the game ends there."""
    return bool(points >= 65536 and tile_sum(afterstate) != tile_sum(board))


@llvm_inline
def reaches(board: u64, tile: int) -> bool:
    """Whether the board has this tile or a larger one."""
    # Each cell gets a byte of its own. Adding 16 minus the tile's exponent then carries into its fifth bit.
    addend = (u64(16) - lowest_set_bit(u64(tile))) * _EACH_BYTE
    even_cells = board & (_CELL * _EACH_BYTE)
    odd_cells = (board >> u64(4)) & (_CELL * _EACH_BYTE)
    return bool(((even_cells + addend) | (odd_cells + addend)) & (u64(16) * _EACH_BYTE))


@compiled
def _above_gap(board: u64, least_gap: int) -> u64:
    """A mask of the cells above the gap, which is the largest tile that is missing below the top tile.

    It is empty if there is no gap, or if the gap is smaller than `least_gap`.
    """
    present = tiles_present(board)
    gap = top_tile(board) >> 1
    while gap & present:
        gap >>= 1
    cells = u64(0)
    if gap >= max(least_gap, 2):
        for cell in range(16):
            if (1 << exponent_in(board, cell)) > gap:
                cells |= u64(1) << u64(4 * cell)
    return cells


@compiled
def downgrade(board: u64, threshold: int, least_gap: int, repeat: int) -> u64:
    """If the board has reached the tile `threshold`, halve every tile above the largest missing one.

        32768 16384 4096 2 -> 16384 8192 4096 2

    The result plays like the real board, but the network has seen far more boards of its kind. With
    `repeat`, this is done again until the top tile is below the threshold.

    The smaller the gap, the less alike the two boards are: the downgraded one seems about to merge all its
    large tiles, while the real one is about to fill up. So a gap below `least_gap` leaves the board as it is.
    """
    while reaches(board, threshold):
        cells = _above_gap(board, least_gap)
        board -= cells
        if not (repeat and cells):
            break
    return board


@compiled
def upgrade(board: u64) -> u64:
    """Double every tile above the largest missing one, which makes up a board from later in a game.

        8192 4096 1024 2 -> 16384 8192 1024 2

    Returns 0 if no tile is missing, or if the board has a 32768, which cannot be doubled.
    """
    cells = _above_gap(board, 0)
    if not cells or reaches(board, 32768):
        return u64(0)
    return board + cells
