"""Loading and prefetching weights from slots that are scattered over memory.

A load uses either one gather instruction or a plain load for each weight, with the same result. Each
primitive takes its slots from an array, which is quicker than taking them out of a vector.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types

from td2048.engine.machine.scalars import F32, I1, I8, I32, I64, call_llvm, primitive
from td2048.engine.machine.vectors import Vector, filled


def _at_once(builder: Any, table: Any, slots: Any, count: int, item: Any) -> Any:
    """Emit one gather instruction."""
    offsets = builder.load(builder.bitcast(slots, ir.VectorType(I32, count).as_pointer()), align=4)
    pointers = builder.gep(table, [offsets], source_etype=table.type.pointee)
    pointers.type = ir.VectorType(item.as_pointer(), count)  # llvmlite does not infer this.
    nothing = ir.Constant(ir.VectorType(item, count), None)
    name = f"llvm.masked.gather.v{count}{item.intrinsic_name}.v{count}p0"
    return call_llvm(builder, name, nothing.type, pointers, I32(4), filled(I1(1), count), nothing)


def _pointers(builder: Any, table: Any, slots: Any, count: int) -> Iterator[Any]:
    """Emit the address of each weight."""
    for lane in map(I32, range(count)):
        # The load is atomic only to keep LLVM from taking the slot out of the vector that was just stored.
        slot = builder.load_atomic(builder.gep(slots, [lane]), "monotonic", 4)
        yield builder.gep(table, [builder.zext(slot, I64)])


def _one_by_one(builder: Any, table: Any, slots: Any, count: int, item: Any) -> Any:
    """Emit a plain load for each weight."""
    found = ir.Constant(ir.VectorType(item, count), None)
    for lane, pointer in enumerate(_pointers(builder, table, slots, count)):
        loaded = builder.load(builder.bitcast(pointer, item.as_pointer()), align=4)
        found = builder.insert_element(found, loaded, I32(lane))
    return found


def _gatherer(count: int, stride: Any, item: Any) -> Any:
    """Make a primitive that loads `count` values of the type `item` from a table with entries of type `stride`."""
    result = Vector(F32, 2 * count if item == I64 else count)  # A pair of floats is loaded as one I64.

    @primitive(lambda at_once, address, array, start: result)
    def gather(builder: Any, at_once: Any, address: Any, data: Any, start: Any) -> Any:
        table, slots = builder.inttoptr(address, stride.as_pointer()), builder.gep(data, [start])
        found = []
        with builder.if_else(builder.icmp_unsigned("!=", at_once, at_once.type(0))) as branches:
            for branch, emit in zip(branches, (_at_once, _one_by_one), strict=True):
                with branch:
                    floats = builder.bitcast(emit(builder, table, slots, count, item), result.llvm)
                    found.append((floats, builder.block))
        either = builder.phi(result.llvm)
        for floats, block in found:
            either.add_incoming(floats, block)
        return either

    return gather


# Each takes (whether to gather, the table's address, an array of slots, the first slot's position in it).
eight_floats = _gatherer(8, F32, F32)
sixteen_floats = _gatherer(16, F32, F32)
eight_firsts = _gatherer(8, I64, F32)  # From a table of pairs, the first float of each.
sixteen_pairs = _gatherer(16, I64, I64)


def _prefetcher(count: int, stride: Any) -> Any:
    """Make a primitive that prefetches `count` entries of the type `stride`."""

    @primitive(lambda address, array, start: types.none)
    def prefetch(builder: Any, address: Any, data: Any, start: Any) -> None:
        table = builder.inttoptr(address, stride.as_pointer())
        for pointer in _pointers(builder, table, builder.gep(data, [start]), count):
            byte = builder.bitcast(pointer, I8.as_pointer())
            call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), byte, I32(0), I32(3), I32(1))

    return prefetch


# Each takes (address, slots, start), and starts fetching eight entries without waiting for them.
prefetch_floats, prefetch_pairs = _prefetcher(8, F32), _prefetcher(8, I64)


@primitive(lambda address: types.none)
def prefetch(builder: Any, address: Any) -> None:
    """Start fetching what is at one address."""
    byte = builder.inttoptr(address, I8.as_pointer())
    call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), byte, I32(0), I32(3), I32(1))
