"""Finding a board's weights, and reading its value."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine.board import tiles_present
from td2048.engine.machine import vectors, weight_loads
from td2048.engine.machine.jit import compiled, inlined
from td2048.engine.machine.scalars import bits_at, call_with
from td2048.engine.machine.vector_moves import if_legal
from td2048.engine.machine.vectors import Vector
from td2048.engine.network import layout
from td2048.engine.network.layout import LANES, PLAN_ROWS
from td2048.engine.structs import FEATURE, PLAN_WORDS, Q

UNTOUCHED = np.uint32(1 << 31)  # -0.0, which no sum with a trained weight can give.


@inlined
def stage_of(net: np.record, board: u64) -> int:
    stage = 0
    if net.stages > 1:
        present = tiles_present(board)
        while stage < net.stages - 1 and present >= net.thresholds[stage]:
            stage += 1
    return stage


@inlined
def banks_per_stage(net: np.record) -> int:
    return 4 if net.mode == Q else 1


@inlined
def bank_address(net: np.record, bank: int) -> int:
    return net.weights + (bank * net.bank_size * 4 << net.paired)


@inlined
def plan_start(group: int) -> int:
    return group * PLAN_ROWS * LANES


@inlined
def _plan_row(net: np.record, cells: Vector, start: int, row: int) -> Vector:
    return vectors.load_words(cells, net.plan, start + row * LANES)


@inlined
def read_cells(net: np.record, cells: Vector, start: int) -> Vector:
    """For the reads whose plan begins at `start`, their cells as hex digits."""
    low = vectors.pick(cells, _plan_row(net, cells, start, layout.LOW_CELLS))
    return low | vectors.pick(cells << 4, _plan_row(net, cells, start, layout.HIGH_CELLS))


@inlined
def _symbols(net: np.record, cells: Vector, start: int, row: int) -> tuple[Vector, Vector]:
    """Four cells of each read as symbols of its range, and something other than zero if one is outside it."""
    exponents = vectors.pick(cells, _plan_row(net, cells, start, row))
    shifted = vectors.lowered_bytes(exponents, _plan_row(net, cells, start, layout.SHIFT))
    occupied = vectors.smaller_bytes(exponents, exponents & 0 | 0x0101_0101)
    symbols = vectors.smaller_bytes(
        vectors.larger_bytes(shifted, occupied), _plan_row(net, cells, start, layout.TOP)
    )
    return symbols, symbols ^ shifted


@inlined
def _read_symbols(net: np.record, cells: Vector, start: int) -> tuple[Vector, Vector]:
    """Like `read_cells`, in the base of each read; and something other than zero for a read that is dropped."""
    even, even_outside = _symbols(net, cells, start, layout.LOW_CELLS)
    odd, odd_outside = _symbols(net, cells, start, layout.HIGH_CELLS)
    ninth, ninth_outside = (
        _symbols(net, cells, start, layout.NINTH_CELL) if net.nine_cells else (even & 0, even & 0)
    )
    base = _plan_row(net, cells, start, layout.BASE)
    pairs, squared = even + odd * base, base * base
    fours, fourth = (pairs & 0x00FF_00FF) + (pairs >> 8 & 0x00FF_00FF) * squared, squared * squared
    index = (fours & 0xFFFF) + ((fours >> 16) + ninth * fourth) * fourth
    return index, (even_outside | odd_outside | ninth_outside) & _plan_row(net, cells, start, layout.DROPS)


@inlined
def _slots(net: np.record, index: Vector, start: int) -> Vector:
    distance = _plan_row(net, index, start, layout.SWAP_DISTANCE)
    differ = (index ^ index >> distance) & _plan_row(net, index, start, layout.SWAP_MASK)
    return (index ^ differ ^ differ << distance) + _plan_row(net, index, start, layout.TABLE_START)


@inlined
def locate(net: np.record, cells: Vector, start: int) -> Vector:
    """The slots of those reads: eight of one board, or four of each of four boards."""
    if not net.plan[u64(start + layout.BASE * LANES)]:
        return _slots(net, read_cells(net, cells, start), start)
    index, dropped = _read_symbols(net, cells, start)
    return vectors.if_zero(dropped, _slots(net, index, start), index & 0 | net.spare)


@inlined
def locate_all(net: np.record, board: u64) -> None:
    """Fill in `net.slots`."""
    cells = vectors.spread_cells(board)
    for group in range(net.groups):
        vectors.store(net.slots, group * LANES, locate(net, cells, plan_start(group)))
    if net.hooks[FEATURE]:
        net.board = board
        call_with(net.hooks[FEATURE], net)


@inlined
def _located_weights(net: np.record, address: int, group: int) -> Vector:
    return weight_loads.eight_floats(net.gathers, address, net.slots, group * LANES)


@compiled
def _promoted_value(net: np.record, bank: int) -> f32:
    sums, step = vectors.zero_floats(), banks_per_stage(net)
    for group in range(net.groups):
        weights, source, untouched = _located_weights(net, bank_address(net, bank), group), bank, True
        while untouched and source >= step:
            source -= step
            earlier = _located_weights(net, bank_address(net, source), group)
            weights, untouched = vectors.fill_untouched(weights, earlier)
        sums = sums + weights
    return vectors.total(sums)


@inlined
def located_value(net: np.record, bank: int) -> f32:
    """V of the board that was located last: the sum of the weights it reads."""
    if net.promotes and bank:
        return _promoted_value(net, bank)
    address, sums = bank_address(net, bank), vectors.zero_floats()
    if net.paired:
        for group in range(net.groups):
            sums = sums + weight_loads.eight_firsts(net.gathers, address, net.slots, group * LANES)
    else:
        for group in range(net.groups):
            sums = sums + _located_weights(net, address, group)
    return vectors.total(sums)


@compiled
def value(net: np.record, board: u64, bank: int) -> f32:
    locate_all(net, board)
    return located_value(net, bank)


@compiled
def promote(net: np.record, bank: int) -> None:
    """Give each located weight that its stage has never changed the value of the stage before."""
    step = banks_per_stage(net)
    weights = bits_at(bank_address(net, bank))
    for read in range(net.reads):
        slot, source = net.slots[read], bank
        while weights[slot] == UNTOUCHED and source >= step:
            source -= step
            weights[slot] = bits_at(bank_address(net, source))[slot]


@inlined
def _is_folded(net: np.record, group: int) -> bool:
    return bool(net.plan[u64(PLAN_WORDS + plan_start(group) + layout.UNFOLD * LANES)])


@inlined
def locate_four(net: np.record, boards: Vector, bank: int, options: np.record) -> None:
    """Fill in `options.slots`, and ask for those weights. In q mode each board has the bank of its own move."""
    address, banks = bank_address(net, bank), vectors.load_sixteen(net.move_starts, 0)
    prefetches, paired = net.prefetches, net.paired
    for group in range(net.groups):
        for half in range(1 if _is_folded(net, group) else 2):
            slots, at = locate(net, boards, PLAN_WORDS + plan_start(group) + 4 * half), 32 * group + 16 * half
            vectors.store(options.slots, at, if_legal(options, slots + banks))
    for group in range(net.groups if prefetches else 0):
        for at in range(32 * group, 32 * group + (16 if _is_folded(net, group) else 32), 16):
            if paired:
                weight_loads.prefetch_pairs(address, options.slots, at)
                weight_loads.prefetch_pairs(address, options.slots, at + 8)
            else:
                weight_loads.prefetch_floats(address, options.slots, at)
                weight_loads.prefetch_floats(address, options.slots, at + 8)


@inlined
def four_values(net: np.record, bank: int, options: np.record) -> Vector:
    """V of the four boards that `locate_four` found."""
    address, gathers = bank_address(net, bank), net.gathers
    low = high = vectors.zero_quarters()
    for group in range(net.groups):
        weights = weight_loads.sixteen_floats(gathers, address, options.slots, 32 * group)
        if _is_folded(net, group):
            start = PLAN_WORDS + plan_start(group)
            low = low + vectors.pick(weights, _plan_row(net, weights, start, layout.UNFOLD))
            high = high + vectors.pick(weights, _plan_row(net, weights, start + 4, layout.UNFOLD))
        else:
            low = low + weights
            high = high + weight_loads.sixteen_floats(gathers, address, options.slots, 32 * group + 16)
    return vectors.quarter_totals(low + high)
