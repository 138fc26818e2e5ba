"""SIMD vectors for kernels: several numbers that one instruction works on together.

Each number has a lane. A vector of 8 lanes holds eight reads of one board. A vector of 16 lanes has four
quarters, one for each move. Kernels use the operators + - * / & | ^ << >> on vectors, and the primitives
below. `vector & 0` is a vector of zeros of the same size.

Every primitive gives the same bits on every CPU. Only its speed depends on the instruction set.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from td2048.engine.machine.jit import cpu_features
from td2048.engine.machine.scalars import F32, I1, I8, I32, I64, call_llvm, primitive


class Vector(types.Type):
    """The numba type of an LLVM vector of 32-bit words or floats."""

    def __init__(self, item: Any, count: int) -> None:
        self.item, self.count, self.llvm = item, count, ir.VectorType(item, count)
        super().__init__(f"Vector({self.llvm})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def filled(item: Any, count: int) -> Any:
    """An LLVM vector that has a constant in every lane."""
    return ir.Constant(ir.VectorType(item.type, count), [item] * count)


def shuffle(builder: Any, first: Any, order: Sequence[int], second: Any = None) -> Any:
    """Emit a vector whose lanes are taken in the given `order` from `first`, followed by `second`."""
    lanes = ir.Constant(ir.VectorType(I32, len(order)), list(order))
    return builder.shuffle_vector(first, first if second is None else second, lanes)


def repeated(builder: Any, item: Any, count: int) -> Any:
    """Emit a vector that has a computed value in every lane."""
    alone = builder.insert_element(ir.Constant(ir.VectorType(item.type, 1), None), item, I32(0))
    return shuffle(builder, alone, [0] * count)


def as_bytes(builder: Any, words: Any) -> Any:
    """Emit the same bits as a vector of bytes."""
    return builder.bitcast(words, ir.VectorType(I8, 4 * words.type.count))


def _define_operator(symbol: Any, on_words: str, on_floats: str = "") -> None:
    """Let kernels use a Python operator on vectors, by naming its LLVM instruction for words and floats.

    The right side is a vector of the same type, or one number for all lanes.
    """

    @type_callable(symbol)
    def infer(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, Vector) else None

    @lower_builtin(symbol, Vector, Vector)
    @lower_builtin(symbol, Vector, types.Number)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (left, right), kind = args, signature.return_type
        if isinstance(signature.args[1], types.Integer):
            right = builder.trunc(right, I32)
        if not isinstance(signature.args[1], Vector):
            right = repeated(builder, right, kind.count)
        return getattr(builder, on_words if kind.item == I32 else on_floats)(left, right)


_define_operator(operator.add, "add", "fadd")
_define_operator(operator.sub, "sub", "fsub")
_define_operator(operator.mul, "mul", "fmul")
_define_operator(operator.truediv, "udiv", "fdiv")
_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.xor, "xor")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")


@primitive(lambda test, then, otherwise: then)
def if_zero(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if `test` is zero there, and else `otherwise`."""
    return builder.select(builder.icmp_unsigned("==", test, ir.Constant(test.type, None)), then, otherwise)


def _on_bytes(name: str) -> Any:
    @primitive(lambda left, right: left)
    def combine(builder: Any, left: Any, right: Any) -> Any:
        both = [as_bytes(builder, words) for words in (left, right)]
        made = call_llvm(builder, f"llvm.{name}.v{both[0].type.count}i8", both[0].type, *both)
        return builder.bitcast(made, left.type)

    return combine


# Byte by byte: the smaller, the larger, and the difference if it is not negative, or else 0.
smaller_bytes, larger_bytes, lowered_bytes = map(_on_bytes, ("umin", "umax", "usub.sat"))


@primitive(lambda like, array, start: Vector(I32, like.count))
def load_words(builder: Any, like: Any, data: Any, start: Any) -> Any:
    """Load words from `start` on, to fill a vector as long as `like`: eight, or the same four in each quarter."""
    count = 8 if like.type.count == 8 else 4
    pointer = builder.bitcast(builder.gep(data, [start]), ir.VectorType(I32, count).as_pointer())
    return shuffle(builder, builder.load(pointer, align=4), [lane % count for lane in range(like.type.count)])


def _loader(kind: Vector) -> Any:
    @primitive(lambda array, start: kind)
    def load(builder: Any, data: Any, start: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(data, [start]), kind.llvm.as_pointer()), align=4)

    return load


# Each takes (array, start), and loads 4 floats or 16 words.
load_four = _loader(Vector(F32, 4))
load_sixteen = _loader(Vector(I32, 16))


@primitive(lambda floats, places, start: Vector(F32, 4))
def four_at(builder: Any, floats: Any, places: Any, start: Any) -> Any:
    """The four floats whose indices are in `places`, from `start` on."""
    found = filled(F32(0), 4)
    for lane in range(4):
        place = builder.zext(builder.load(builder.gep(places, [builder.add(start, I64(lane))])), I64)
        found = builder.insert_element(found, builder.load(builder.gep(floats, [place])), I32(lane))
    return found


def store_vector(builder: Any, pointer: Any, vector: Any) -> None:
    """Emit a store of a vector to an address that need not be aligned."""
    builder.store(vector, builder.bitcast(pointer, vector.type.as_pointer()), align=4)


@primitive(lambda array, start, vector: types.none)
def store(builder: Any, data: Any, start: Any, vector: Any) -> None:
    """Write a vector into an array, from `start` on."""
    store_vector(builder, builder.gep(data, [start]), vector)


def _spreader(copies: int) -> Any:
    @primitive(lambda board: Vector(I32, 4 * copies))
    def spread(builder: Any, board: Any) -> Any:
        packed = repeated(builder, board, 2 * copies)
        even = builder.bitcast(packed, ir.VectorType(I8, 16 * copies))
        odd = builder.bitcast(builder.lshr(packed, filled(I64(4), 2 * copies)), even.type)
        order = [
            16 * (copy + copies * (cell % 2)) + cell // 2 for copy in range(copies) for cell in range(16)
        ]
        cells = builder.and_(shuffle(builder, even, order, odd), filled(I8(15), 16 * copies))
        return builder.bitcast(cells, ir.VectorType(I32, 4 * copies))

    return spread


# A bitboard's 16 cells as one byte each: twice over for 8 lanes, or once in each quarter.
spread_cells, spread_fourfold = _spreader(2), _spreader(4)


def _look_up_bytes(builder: Any, table: Any, choices: Any) -> Any:
    """Within each 16 bytes, table[choice], or 0 where the choice is 128."""
    count = table.type.count
    instructions = {64: ("+avx512bw", "avx512.pshuf.b.512"), 32: ("+avx2", "avx2.pshuf.b")}
    feature, name = instructions.get(count, ("", ""))
    if name and feature in cpu_features():
        return call_llvm(builder, f"llvm.x86.{name}", table.type, table, choices)
    if count > 16:
        halves = (range(count // 2), range(count // 2, count))
        low, high = (
            _look_up_bytes(builder, *(shuffle(builder, v, half) for v in (table, choices))) for half in halves
        )
        return shuffle(builder, low, range(count), high)
    # LLVM turns this spelling into the byte shuffle of other CPUs, where they have one.
    found, zeros = table, filled(I8(0), 16)
    for lane in map(I32, range(16)):
        cell = builder.and_(builder.extract_element(choices, lane), I8(15))
        found = builder.insert_element(found, builder.extract_element(table, cell), lane)
    return builder.select(builder.icmp_signed("<", choices, zeros), zeros, found)


@primitive(lambda cells, choices: cells)
def pick(builder: Any, cells: Any, choices: Any) -> Any:
    """Shuffle bytes. Each byte of `choices` picks one of the 16 bytes of `cells` around it, and 128 picks zero."""
    return builder.bitcast(
        _look_up_bytes(builder, as_bytes(builder, cells), as_bytes(builder, choices)), cells.type
    )


def _zeros(count: int) -> Any:
    return primitive(lambda: Vector(F32, count))(lambda builder: filled(F32(0), count))


# Vectors of 8, 16 and 32 zeros.
zero_floats, zero_quarters, zero_quarter_pairs = _zeros(8), _zeros(16), _zeros(32)


@primitive(lambda pairs: types.UniTuple(Vector(F32, pairs.count // 2), 2))
def unzip(builder: Any, pairs: Any) -> Any:
    """Split a vector of pairs into the first floats and the second floats."""
    return [shuffle(builder, pairs, range(start, pairs.type.count, 2)) for start in (0, 1)]


def within_quarters(builder: Any, combine: Callable[[Any, Any], Any], vector: Any) -> Any:
    """Emit (lane 0 + lane 2) + (lane 1 + lane 3) for every four lanes, with `combine` in place of +."""
    for flip in (2, 1):
        vector = combine(vector, shuffle(builder, vector, [lane ^ flip for lane in range(vector.type.count)]))
    return vector


@primitive(lambda floats: types.float32)
def total(builder: Any, floats: Any) -> Any:
    """Add eight floats, always in this order: ((0+4) + (2+6)) + ((1+5) + (3+7))."""
    halves = builder.fadd(shuffle(builder, floats, range(4)), shuffle(builder, floats, range(4, 8)))
    return builder.extract_element(within_quarters(builder, builder.fadd, halves), I32(0))


@primitive(lambda quarters: Vector(F32, 4))
def quarter_totals(builder: Any, quarters: Any) -> Any:
    """The sum of each quarter, in the order of `total`."""
    return shuffle(builder, within_quarters(builder, builder.fadd, quarters), range(0, 16, 4))


@primitive(lambda weights, fallback: types.Tuple([weights, types.boolean]))
def fill_untouched(builder: Any, weights: Any, fallback: Any) -> Any:
    """Take `fallback` in the lanes where `weights` holds -0.0. Also return whether any lane still does."""

    def untouched(floats: Any) -> Any:
        marks = filled(I32(1 << 31), 8)
        return builder.icmp_unsigned("==", builder.bitcast(floats, marks.type), marks)

    mended = builder.select(untouched(weights), fallback, weights)
    return [mended, builder.icmp_unsigned("!=", builder.bitcast(untouched(mended), I8), I8(0))]


@primitive(lambda left, right: left)
def larger(builder: Any, left: Any, right: Any) -> Any:
    """In each lane, the larger of two floats."""
    return _larger(builder, left, right)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", right, left), right, left)


def _only(builder: Any, scores: Any, allowed: Any) -> Any:
    """Emit the four scores with -inf for those whose bit is not set in `allowed`."""
    mask = builder.bitcast(builder.trunc(allowed, ir.IntType(4)), ir.VectorType(I1, 4))
    return builder.select(mask, scores, filled(F32(float("-inf")), 4))


@primitive(lambda scores, allowed: types.float32)
def largest(builder: Any, scores: Any, allowed: Any) -> Any:
    """The largest of four floats, among those whose bit is set in `allowed`."""
    best = within_quarters(builder, functools.partial(_larger, builder), _only(builder, scores, allowed))
    return builder.extract_element(best, I32(0))


@primitive(lambda scores, allowed: types.int64)
def first_largest(builder: Any, scores: Any, allowed: Any) -> Any:
    """The position of the largest of four floats, among those allowed. A tie goes to the first."""
    nibble, scores = ir.IntType(4), _only(builder, scores, allowed)
    winners = builder.trunc(allowed, nibble)
    for flip in (1, 2, 3):
        unbeaten = builder.fcmp_ordered(
            ">=", scores, shuffle(builder, scores, [lane ^ flip for lane in range(4)])
        )
        winners = builder.and_(winners, builder.bitcast(unbeaten, nibble))
    # Values that diverged to NaN have no winner, but the move must still be legal.
    candidates = builder.or_(builder.zext(winners, I64), builder.shl(allowed, I64(4)))
    return builder.and_(builder.cttz(candidates, I1(0)), I64(3))


@primitive(lambda address, first, second: types.none)
def add_pair(builder: Any, address: Any, first: Any, second: Any) -> None:
    """Add to two neighbouring floats with a single store, which makes a later load of both quicker."""
    pair = builder.insert_element(repeated(builder, first, 2), second, I32(1))
    pointer = builder.inttoptr(address, pair.type.as_pointer())
    builder.store(builder.fadd(builder.load(pointer, align=4), pair), pointer, align=4)
