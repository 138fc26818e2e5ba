"""Machine instructions on single numbers that numba does not offer, and `primitive`, which defines such functions."""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import intrinsic

I1, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))
F32 = ir.FloatType()


def primitive(result: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """A decorator that turns a function which emits LLVM code into one that kernels can call.

    The decorated function takes an LLVM builder and the LLVM values of the arguments. An array arrives as the
    pointer to its data. If it returns a list, the kernel gets a tuple.

    Args:
        result: Gives the numba type of the result from the numba types of the arguments.
    """

    def define(emit: Callable[..., Any]) -> Any:
        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(signature.args, args, strict=True)
            ]
            made = emit(builder, *values)
            if isinstance(made, list):
                return context.make_tuple(builder, signature.return_type, made)
            return context.get_dummy_value() if made is None else made

        def infer(_: Any, *kinds: Any) -> Any:
            return result(*kinds)(*kinds), lower

        # numba counts the arguments by the signature. There `builder` takes the place of its typing context.
        return intrinsic(functools.wraps(emit)(infer))

    return define


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emit a call to one of LLVM's built-in functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _pointer_to(kind: Any, item: Any) -> Any:
    @primitive(lambda address: types.CPointer(kind))
    def at(builder: Any, address: Any) -> Any:
        return builder.inttoptr(address, item.as_pointer())

    return at


# floats_at(address)[i] reads or writes the i-th item after an address.
floats_at = _pointer_to(types.float32, F32)
uint32s_at = _pointer_to(types.uint32, I32)
uint64s_at = _pointer_to(types.uint64, I64)


def structs_at(dtype: Any, count: int) -> Any:
    """Make a function that gives kernels the array of so many structs at an address."""
    kind = types.Array(from_dtype(dtype), 1, "C")

    def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data, size = builder.inttoptr(arguments[0], array.data.type), I64(dtype.itemsize)
        context.populate_array(
            array, data=data, shape=[I64(count)], strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    return intrinsic(lambda _, address: (kind(types.int64), lower))


@primitive(lambda bits: types.uint64)
def count_ones(builder: Any, bits: Any) -> Any:
    """The number of bits that are set."""
    return builder.ctpop(bits)


@primitive(lambda bits: types.uint64)
def lowest_set_bit(builder: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set, or 64 if there is none."""
    return builder.cttz(bits, I1(0))


@primitive(lambda bits, shift: types.uint64)
def hashed(builder: Any, bits: Any, shift: Any) -> Any:
    """An index into a table of 2**(64 - shift) entries, by Fibonacci hashing."""
    return builder.lshr(builder.mul(bits, I64(0x9E37_79B9_7F4A_7C15)), shift)


@primitive(lambda counters, which, amount: types.int64)
def atomic_add(builder: Any, counters: Any, which: Any, amount: Any) -> Any:
    """Add to `counters[which]`, which other threads share, and return its old value."""
    return builder.atomic_rmw("add", builder.gep(counters, [which]), amount, "monotonic")


@primitive(lambda number: types.uint64)
def as_bits(builder: Any, number: Any) -> Any:
    """A float32's bits, as the low half of a uint64."""
    return builder.zext(builder.bitcast(number, I32), I64)


@primitive(lambda bits: types.float32)
def as_float(builder: Any, bits: Any) -> Any:
    """The inverse of `as_bits`."""
    return builder.bitcast(builder.trunc(bits, I32), F32)


@primitive(lambda address, struct: types.none)
def call_hook(builder: Any, address: Any, struct: Any) -> None:
    """Call the compiled function at an address, with a struct as its only argument."""
    builder.call(
        builder.inttoptr(address, ir.FunctionType(ir.VoidType(), [struct.type]).as_pointer()), [struct]
    )
