"""All four moves at once. Each has a quarter of a vector, in which a lane is a row and a byte is a cell."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from td2048.engine.machine import vectors
from td2048.engine.machine.jit import inlined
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
    """Choices for `vectors.pick` that turn each quarter so that its move slides towards the lowest byte, and back.

    A smaller board leaves the far end of each row empty, and no tile ever slides there.
    """
    grid = np.arange(rows * columns).reshape(rows, columns)
    there, back = choices = np.full((2, 4, 16), 128, np.uint8)
    for move, lines in enumerate((grid.T, grid[:, ::-1], grid[::-1].T, grid)):  # As in records.MOVES.
        for (line, place), cell in np.ndenumerate(lines):
            there[move, 4 * line + place], back[move, cell] = cell, 4 * line + place
    return choices.ravel().view(np.uint32)


@primitive(lambda array, boards: types.none)
def _store_bitboards(builder: Any, data: Any, boards: Any) -> None:
    short = ir.IntType(16)
    pairs = builder.bitcast(boards, ir.VectorType(short, 32))
    packed = builder.or_(pairs, builder.lshr(pairs, filled(short(4), 32)))
    store_vector(builder, data, builder.trunc(packed, ir.VectorType(I8, 32)))


@primitive(lambda array, start: Vector(I32, 16))
def _load_bitboards(builder: Any, data: Any, start: Any) -> Any:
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
    """Lanes that are zero only if their whole quarter is, and a bit for each quarter that is not."""
    merged = within_quarters(builder, builder.or_, words)
    found = builder.icmp_unsigned("!=", shuffle(builder, merged, range(0, 16, 4)), filled(I32(0), 4))
    return [merged, builder.zext(builder.bitcast(found, ir.IntType(4)), I64)]


@inlined
def _without(rows: Vector, place: int) -> Vector:
    """Remove a cell, and move those behind it up."""
    before = (1 << 8 * place) - 1
    return rows & before | rows >> 8 & ~before


@inlined
def _merged(rows: Vector, place: int) -> tuple[Vector, Vector]:
    """The rows with the cell after `place` merged into it, and the reward for that."""
    return _without(rows, place + 1) + (1 << 8 * place), (rows & 0 | 2) << (rows >> 8 * place & 255)


@inlined
def _empty_marks(rows: Vector) -> Vector:
    """16 in each empty cell, and 0 in the others."""
    return (rows + 0x0F0F_0F0F ^ -1) & 0x1010_1010


@inlined
def _slide_rows(rows: Vector) -> tuple[Vector, Vector]:
    """8 8 16 0 -> 16 16 0 0, reward 16"""
    given = rows
    for place in (2, 1, 0):
        rows = if_zero(given & 255 << 8 * place, _without(rows, place), rows)
    # A byte is zero where a tile equals the next. The pair nearest the wall has priority.
    differ = rows ^ rows >> 8 | _empty_marks(rows)
    near, middle, far = differ & 0xFF, differ & 0xFF00, differ & 0xFF_0000
    far_rows, far_reward = _merged(rows, 2)
    far_rows, far_reward = if_zero(far, far_rows, rows), if_zero(far, far_reward, rows & 0)
    (near_rows, near_reward), (middle_rows, middle_reward) = _merged(far_rows, 0), _merged(rows, 1)
    return (
        if_zero(near, near_rows, if_zero(middle, middle_rows, far_rows)),
        if_zero(near, near_reward + far_reward, if_zero(middle, middle_reward, far_reward)),
    )


@inlined
def slide_all(cells: Vector, turned: NDArray[np.uint32], options: np.record) -> Vector:
    """Fill in the afterstates, points and legal moves of `options`, and return the afterstates' cells.

    `cells` is a board as `vectors.spread_fourfold` gives it, and `turned` comes from `turns`.
    """
    before = vectors.pick(cells, vectors.load_sixteen(turned, 0))
    rows, rewards = _slide_rows(before)
    # A cell holds at most 32768: see `board.overflows`.
    afters = vectors.smaller_bytes(
        vectors.pick(rows, vectors.load_sixteen(turned, 16)), rows & 0 | 0x0F0F_0F0F
    )
    changed, options.legal = _any_in_quarter(rows ^ before)
    vectors.store(options.legal_lanes, 0, changed)
    _store_bitboards(options.afters, afters)
    vectors.store(options.points, 0, _quarter_sums(rewards))
    return afters


@inlined
def take_four(boards: NDArray[np.uint64], start: int, options: np.record) -> Vector:
    """Like `slide_all`, as if four legal moves had led to these boards."""
    afters, options.legal = _load_bitboards(boards, start), 15
    vectors.store(options.legal_lanes, 0, afters | -1)
    _store_bitboards(options.afters, afters)
    return afters


@inlined
def if_legal(options: np.record, slots: Vector) -> Vector:
    """Illegal moves read slot 0: no branch to mispredict, and no cache miss."""
    return if_zero(vectors.load_sixteen(options.legal_lanes, 0), slots & 0, slots)


@inlined
def count_empty(boards: Vector) -> Vector:
    """How many of the 16 cells of each of four boards are empty, as floats."""
    empty = _empty_marks(boards) >> 4
    empty = empty + (empty >> 16)
    return _quarter_sums(empty + (empty >> 8) & 255)
