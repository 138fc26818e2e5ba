"""Sliding a board in all four directions at once, in one vector.

Each move has a quarter of the vector. Within a quarter, each 32-bit lane is a row and each byte a cell. The
board is turned differently in each quarter, so that every move slides towards the lowest byte.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from td2048.engine.machine import vectors
from td2048.engine.machine.jit import llvm_inline
from td2048.engine.machine.scalars import F32, I8, I32, I64, primitive
from td2048.engine.machine.vectors import (
    Vector,
    filled,
    if_zero,
    shuffle,
    store_vector,
    within_quarters,
)


def turns(rows: int, columns: int) -> NDArray[np.uint32]:
    """The byte shuffles for `vectors.pick` that turn a board for each move, and then those that turn it back.

    A smaller board leaves the far end of each row empty, and no tile ever slides there.
    """
    grid = np.arange(rows * columns).reshape(rows, columns)
    there, back = choices = np.full((2, 4, 16), 128, np.uint8)
    for move, lines in enumerate((grid.T, grid[:, ::-1], grid[::-1].T, grid)):  # As in structs.MOVES.
        for (line, place), cell in np.ndenumerate(lines):
            there[move, 4 * line + place], back[move, cell] = cell, 4 * line + place
    return choices.ravel().view(np.uint32)


@primitive(lambda array, boards: types.none)
def _store_bitboards(builder: Any, data: Any, boards: Any) -> None:
    """Pack four boards from a byte for each cell to four bits, and store them."""
    short = ir.IntType(16)
    pairs = builder.bitcast(boards, ir.VectorType(short, 32))
    packed = builder.or_(pairs, builder.lshr(pairs, filled(short(4), 32)))
    store_vector(builder, data, builder.trunc(packed, ir.VectorType(I8, 32)))


@primitive(lambda array, start: Vector(I32, 16))
def _load_bitboards(builder: Any, data: Any, start: Any) -> Any:
    """The inverse of `_store_bitboards`."""
    short = ir.IntType(16)
    packed = builder.load(
        builder.bitcast(builder.gep(data, [start]), ir.VectorType(I8, 32).as_pointer()), align=8
    )
    pairs = builder.zext(packed, ir.VectorType(short, 32))
    cells = builder.and_(
        builder.or_(pairs, builder.shl(pairs, filled(short(4), 32))), filled(short(0x0F0F), 32)
    )
    return builder.bitcast(cells, ir.VectorType(I32, 16))


@primitive(lambda words: Vector(F32, 4))
def _quarter_sums(builder: Any, words: Any) -> Any:
    sums = shuffle(builder, within_quarters(builder, builder.add, words), range(0, 16, 4))
    return builder.sitofp(sums, ir.VectorType(F32, 4))


@primitive(lambda words: types.Tuple([words, types.int64]))
def _any_in_quarter(builder: Any, words: Any) -> Any:
    """The bitwise or of each quarter in all of its lanes; and a bit for each quarter that is not zero."""
    merged = within_quarters(builder, builder.or_, words)
    found = builder.icmp_unsigned("!=", shuffle(builder, merged, range(0, 16, 4)), filled(I32(0), 4))
    return [merged, builder.zext(builder.bitcast(found, ir.IntType(4)), I64)]


@llvm_inline
def _without(rows: Vector, place: int) -> Vector:
    """The rows without the cell at `place`. The cells behind it move up."""
    before = (1 << (8 * place)) - 1
    return (rows & before) | ((rows >> 8) & ~before)


@llvm_inline
def _merged(rows: Vector, place: int) -> tuple[Vector, Vector]:
    """The rows with the cell after `place` merged into it, and the reward for that."""
    exponents = (rows >> (8 * place)) & 255
    twos = (rows & 0) | 2
    return _without(rows, place + 1) + (1 << (8 * place)), twos << exponents


@llvm_inline
def _empty_marks(rows: Vector) -> Vector:
    """16 in each empty cell, and 0 in the others."""
    return ((rows + 0x0F0F_0F0F) ^ -1) & 0x1010_1010


@llvm_inline
def _slide_rows(rows: Vector) -> tuple[Vector, Vector]:
    """8 8 16 0 -> 16 16 0 0, reward 16"""
    given = rows
    for place in (2, 1, 0):  # First close the gaps.
        rows = if_zero(given & (255 << (8 * place)), _without(rows, place), rows)
    # A byte is zero where a tile equals the next. The pair nearest the wall has priority.
    differ = (rows ^ (rows >> 8)) | _empty_marks(rows)
    near, middle, far = differ & 0xFF, differ & 0xFF00, differ & 0xFF_0000
    far_rows, far_reward = _merged(rows, 2)
    far_rows, far_reward = if_zero(far, far_rows, rows), if_zero(far, far_reward, rows & 0)
    near_rows, near_reward = _merged(far_rows, 0)  # The near pair and the far pair can both merge.
    middle_rows, middle_reward = _merged(rows, 1)
    return (
        if_zero(near, near_rows, if_zero(middle, middle_rows, far_rows)),
        if_zero(near, near_reward + far_reward, if_zero(middle, middle_reward, far_reward)),
    )


@llvm_inline
def slide_all(cells: Vector, turned: NDArray[np.uint32], candidates: np.record) -> Vector:
    """Fill in the afterstates, points and legal moves of `candidates`, and return the afterstates' cells.

    Args:
        cells: The board, as `vectors.spread_fourfold` gives it.
        turned: The result of `turns`.
        candidates: The struct to fill in.
    """
    before = vectors.pick(cells, vectors.load_sixteen(turned, 0))
    rows, rewards = _slide_rows(before)
    # A cell holds at most 32768: see `board.overflows`.
    afterstates = vectors.smaller_bytes(
        vectors.pick(rows, vectors.load_sixteen(turned, 16)), (rows & 0) | 0x0F0F_0F0F
    )
    changed, candidates.legal = _any_in_quarter(rows ^ before)
    vectors.store(candidates.legal_lanes, 0, changed)
    _store_bitboards(candidates.afterstates, afterstates)
    vectors.store(candidates.points, 0, _quarter_sums(rewards))
    return afterstates


@llvm_inline
def load_afterstates(boards: NDArray[np.uint64], start: int, candidates: np.record) -> Vector:
    """Like `slide_all`, but as if four legal moves had led to the `boards` from `start` on."""
    afterstates = _load_bitboards(boards, start)
    candidates.legal = 0b1111
    vectors.store(candidates.legal_lanes, 0, afterstates | -1)
    _store_bitboards(candidates.afterstates, afterstates)
    return afterstates


@llvm_inline
def slots_of_legal_moves(candidates: np.record, slots: Vector) -> Vector:
    """Send the reads of illegal moves to slot 0. That needs no branch, and never misses the cache."""
    return if_zero(vectors.load_sixteen(candidates.legal_lanes, 0), slots & 0, slots)


@llvm_inline
def count_empty(boards: Vector) -> Vector:
    """How many of the 16 cells of each of four boards are empty, as floats."""
    empty = _empty_marks(boards) >> 4
    empty = empty + (empty >> 16)
    return _quarter_sums((empty + (empty >> 8)) & 255)
