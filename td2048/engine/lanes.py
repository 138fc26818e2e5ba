"""SIMD vectors for kernels: eight weights are located, read and added at once.

Every primitive gives the same bits on every CPU. Only its speed depends on the instruction set.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from td2048.engine.compiling import cpu_features
from td2048.engine.machine import I1, I8, I32, I64, call_llvm

F32 = ir.FloatType()


class Vector(types.Type):
    """The numba type of an LLVM vector."""

    def __init__(self, item: Any, count: int) -> None:
        self.llvm = ir.VectorType(item, count)
        super().__init__(f"Vector({self.llvm})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


WORDS, FLOATS, PAIRS = Vector(I32, 8), Vector(F32, 8), Vector(F32, 16)


def _define_operator(symbol: Any, on_words: str, on_floats: str = "") -> None:
    @type_callable(symbol)
    def infer(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, Vector) and left == right else None

    @lower_builtin(symbol, Vector, Vector)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, on_words if signature.return_type == WORDS else on_floats)(*args)


_define_operator(operator.add, "add", "fadd")
_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.xor, "xor")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")


def _filled(item: Any, count: int) -> Any:
    return ir.Constant(ir.VectorType(item.type, count), [item] * count)


def _shuffle(builder: Any, first: Any, order: Any, second: Any = None) -> Any:
    lanes = ir.Constant(ir.VectorType(I32, len(order)), list(order))
    return builder.shuffle_vector(first, first if second is None else second, lanes)


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, WORDS.llvm.as_pointer()), [args[1]])


@intrinsic
def load_words(_: Any, array: Any, row: Any) -> Any:
    """The `row`-th eight words of a 32-bit array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=4)

    return WORDS(array, types.int64), emit


@intrinsic
def store_words(_: Any, array: Any, row: Any, words: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, WORDS), emit


@intrinsic
def spread_cells(_: Any, board: Any) -> Any:
    """A board's 16 cells as one byte each, in both halves of a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        packed = builder.insert_element(_filled(I64(0), 2), args[0], I32(0))
        packed = _shuffle(builder, packed, [0] * 4)
        even = builder.bitcast(packed, ir.VectorType(I8, 32))
        odd = builder.bitcast(builder.lshr(packed, _filled(I64(4), 4)), even.type)
        order = [half + cell // 2 + 32 * (cell % 2) for half in (0, 16) for cell in range(16)]
        cells = builder.and_(_shuffle(builder, even, order, odd), _filled(I8(15), 32))
        return builder.bitcast(cells, WORDS.llvm)

    return WORDS(types.uint64), emit


def _look_up_bytes(builder: Any, table: Any, choices: Any) -> Any:
    """table[choice] for each of 32 bytes, or 0 where the choice is 128."""
    if "+avx2" in cpu_features():
        return call_llvm(builder, "llvm.x86.avx2.pshuf.b", table.type, table, choices)
    # LLVM turns this spelling into the byte shuffle of other CPUs, where they have one.
    table, halves = _shuffle(builder, table, range(16)), []
    for start in (0, 16):
        half, found = _shuffle(builder, choices, range(start, start + 16)), table
        for lane in map(I32, range(16)):
            cell = builder.and_(builder.extract_element(half, lane), I8(15))
            found = builder.insert_element(found, builder.extract_element(table, cell), lane)
        zeros = _filled(I8(0), 16)
        halves.append(builder.select(builder.icmp_signed("<", half, zeros), zeros, found))
    return _shuffle(builder, halves[0], range(32), halves[1])


@intrinsic
def pick_cells(_: Any, cells: Any, low_choices: Any, high_choices: Any) -> Any:
    """Eight table indices. The choices name the cell for the low and high digit of each byte."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def pick(table: Any, choices: Any) -> Any:
            as_bytes = (builder.bitcast(words, ir.VectorType(I8, 32)) for words in (table, choices))
            return builder.bitcast(_look_up_bytes(builder, *as_bytes), WORDS.llvm)

        raised = builder.shl(args[0], _filled(I32(4), 8))
        return builder.or_(pick(args[0], args[1]), pick(raised, args[2]))

    return WORDS(WORDS, WORDS, WORDS), emit


def _gatherer(stride: Any, item: Any, name: str, result: Vector) -> Any:
    @intrinsic
    def gather(_: Any, address: Any, slots: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            base = builder.inttoptr(args[0], stride.as_pointer())
            pointers = builder.gep(base, [args[1]], source_etype=stride)
            pointers.type = ir.VectorType(item.as_pointer(), 8)  # llvmlite does not infer this.
            nothing = ir.Constant(ir.VectorType(item, 8), None)
            function = f"llvm.masked.gather.v8{name}.v8p0"
            found = call_llvm(builder, function, nothing.type, pointers, I32(4), _filled(I1(1), 8), nothing)
            return builder.bitcast(found, result.llvm)

        return result(types.int64, WORDS), emit

    return gather


# Each takes (address, slots), and reads eight floats, eight pairs, or the first of each pair.
gather = _gatherer(F32, F32, "f32", FLOATS)
gather_pairs = _gatherer(I64, I64, "i64", PAIRS)
gather_firsts = _gatherer(I64, F32, "f32", FLOATS)


def _zeros(kind: Vector) -> Any:
    @intrinsic
    def zeros(_: Any) -> Any:
        return kind(), lambda *_: ir.Constant(kind.llvm, None)

    return zeros


zero_floats, zero_pairs = _zeros(FLOATS), _zeros(PAIRS)


@intrinsic
def unzip(_: Any, pairs: Any) -> Any:
    """The first and the second floats of eight pairs."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        halves = [_shuffle(builder, args[0], range(start, 16, 2)) for start in (0, 1)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(FLOATS, 2)(PAIRS), emit


@intrinsic
def total(_: Any, floats: Any) -> Any:
    """Add eight floats, always in this order: ((0+4) + (2+6)) + ((1+5) + (3+7))."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for half in (4, 2, 1):
            low, high = (_shuffle(builder, sums, range(start, start + half)) for start in (0, half))
            sums = builder.fadd(low, high)
        return builder.extract_element(sums, I32(0))

    return types.float32(FLOATS), emit


@intrinsic
def fill_untouched(_: Any, weights: Any, fallback: Any) -> Any:
    """Take `fallback` in the lanes where `weights` holds -0.0, and tell whether any still does."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def untouched(floats: Any) -> Any:
            return builder.icmp_unsigned("==", builder.bitcast(floats, WORDS.llvm), _filled(I32(1 << 31), 8))

        filled = builder.select(untouched(args[0]), args[1], args[0])
        more = builder.icmp_unsigned("!=", builder.bitcast(untouched(filled), I8), I8(0))
        return context.make_tuple(builder, signature.return_type, [filled, more])

    return types.Tuple([FLOATS, types.boolean])(FLOATS, FLOATS), emit


@intrinsic
def first_largest(_: Any, values: Any, allowed: Any) -> Any:
    """The position of the first largest of four floats, among those whose bit is set in `allowed`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        nibble = ir.IntType(4)
        mask = builder.trunc(args[1], nibble)
        scores = lowest = _filled(F32(float("-inf")), 4)
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        for lane in map(I32, range(4)):
            scores = builder.insert_element(scores, builder.load(builder.gep(data, [lane])), lane)
        best = scores = builder.select(builder.bitcast(mask, ir.VectorType(I1, 4)), scores, lowest)
        for order in ([2, 3, 0, 1], [1, 0, 3, 2]):
            other = _shuffle(builder, best, order)
            best = builder.select(builder.fcmp_ordered(">", other, best), other, best)
        winners = builder.and_(builder.bitcast(builder.fcmp_ordered("==", scores, best), nibble), mask)
        # Values that diverged to NaN have no winner, but the move must still be legal.
        winners = builder.select(builder.icmp_unsigned("==", winners, nibble(0)), mask, winners)
        return builder.cttz(builder.zext(winners, I64), I1(0))

    return types.int64(values, types.int64), emit


@intrinsic
def add_pair(_: Any, address: Any, first: Any, second: Any) -> Any:
    """Add to two neighbouring floats with one store, from which a later read of both can be served."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = builder.insert_element(_filled(F32(0), 2), args[1], I32(0))
        pair = builder.insert_element(pair, args[2], I32(1))
        pointer = builder.inttoptr(args[0], pair.type.as_pointer())
        builder.store(builder.fadd(builder.load(pointer, align=4), pair), pointer, align=4)
        return context.get_dummy_value()

    return types.none(types.int64, types.float32, types.float32), emit
