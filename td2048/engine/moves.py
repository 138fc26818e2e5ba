"""All four moves at once. Each has a quarter of a vector, in which a lane is a row and a byte is a cell."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy import uint64 as u64

from td2048.engine import lanes
from td2048.engine.compiling import inlined
from td2048.engine.lanes import Vector, as_bytes, filled, if_zero, shuffle, store_vector, within_quarters
from td2048.engine.machine import F32, I8, I32, I64, primitive

# For each of records.MOVES, its rows, each starting at the wall.
_FROM_WALL = [
    first + across * row + along * place
    for first, across, along in ((0, 1, 4), (3, 4, -1), (12, 1, -4), (0, 4, 1))
    for row in range(4)
    for place in range(4)
]
_TURN = [at // 16 * 16 + cell for at, cell in enumerate(_FROM_WALL)]


@primitive(lambda boards: boards)
def _turned(builder: Any, boards: Any) -> Any:
    """Each quarter arranged so that its move slides towards the lowest byte."""
    return builder.bitcast(shuffle(builder, as_bytes(builder, boards), _TURN), boards.type)


@primitive(lambda rows: rows)
def _turned_back(builder: Any, rows: Any) -> Any:
    """The inverse of `_turned`. A cell holds at most 32768: see `board.overflows`."""
    cells, largest = shuffle(builder, as_bytes(builder, rows), list(map(_TURN.index, range(64)))), filled(I8(15), 64)
    return builder.bitcast(builder.select(builder.icmp_unsigned("<", cells, largest), cells, largest), rows.type)


@primitive(lambda array, boards: types.none)
def _store_bitboards(builder: Any, data: Any, boards: Any) -> None:
    short = ir.IntType(16)
    pairs = builder.bitcast(boards, ir.VectorType(short, 32))
    packed = builder.or_(pairs, builder.lshr(pairs, filled(short(4), 32)))
    store_vector(builder, data, builder.trunc(packed, ir.VectorType(I8, 32)))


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
def _slide_rows(rows: Vector) -> tuple[Vector, Vector]:
    """8 8 16 0 -> 16 16 0 0, reward 16"""
    given, rewards = rows, rows & 0
    for place in (2, 1, 0):
        rows = if_zero(given & 255 << 8 * place, _without(rows, place), rows)
    for place in (0, 1, 2):
        tile = rows >> 8 * place & 255
        differs = if_zero(tile, tile | 1, (rows ^ rows >> 8) & 255 << 8 * place)
        rewards = if_zero(differs, rewards + ((tile & 0 | 2) << tile), rewards)
        rows = if_zero(differs, _without(rows, place + 1) + (1 << 8 * place), rows)
    return rows, rewards


@inlined
def slide_all(board: u64, options: np.record) -> Vector:
    """Fill in the afterstates, rewards and legal moves of `options`, and return the afterstates' cells.

    Those of an illegal move are empty: no branch to mispredict, and no cache miss.
    """
    before = _turned(lanes.spread_fourfold(board))
    rows, rewards = _slide_rows(before)
    afters = _turned_back(rows)
    changed, options.legal = _any_in_quarter(rows ^ before)
    _store_bitboards(options.afters, afters)
    lanes.store(options.rewards, 0, _quarter_sums(rewards))
    return if_zero(changed, changed, afters)


@inlined
def count_empty(boards: Vector) -> Vector:
    """The empty cells of each of four boards, as floats."""
    empty = (boards + 0x0F0F_0F0F >> 4 ^ 0x0101_0101) & 0x0101_0101
    empty = empty + (empty >> 16)
    return _quarter_sums(empty + (empty >> 8) & 255)
