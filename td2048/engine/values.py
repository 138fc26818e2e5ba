"""Finding a board's weights, and reading its value."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine.board import tiles_present
from td2048.engine.layout import (
    HIGH_CELLS,
    LANES,
    LOW_CELLS,
    PLAN_ROWS,
    SWAP_DISTANCE,
    SWAP_MASK,
    TABLE_START,
    UNFOLD,
)
from td2048.engine.machine import lanes
from td2048.engine.machine.compiling import compiled, inlined
from td2048.engine.machine.lanes import Vector
from td2048.engine.machine.scalars import bits_at
from td2048.engine.machine.sliding import if_legal
from td2048.engine.records import PLAN_WORDS, Q

UNTOUCHED = np.uint32(1 << 31)  # -0.0, which no sum with a trained weight can give.
_CACHED_WEIGHTS = 2**22  # The busy part of a smaller network stays in the cache.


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
    return lanes.load_words(cells, net.plan, start + row * LANES)


@inlined
def read_cells(net: np.record, cells: Vector, start: int) -> Vector:
    """For the reads whose plan begins at `start`, their cells as hex digits."""
    low = lanes.pick(cells, _plan_row(net, cells, start, LOW_CELLS))
    return low | lanes.pick(cells << 4, _plan_row(net, cells, start, HIGH_CELLS))


@inlined
def locate(net: np.record, cells: Vector, start: int) -> Vector:
    """The slots of those reads: eight of one board, or four of each of four boards."""
    index, distance = read_cells(net, cells, start), _plan_row(net, cells, start, SWAP_DISTANCE)
    differ = (index ^ index >> distance) & _plan_row(net, cells, start, SWAP_MASK)
    return (index ^ differ ^ differ << distance) + _plan_row(net, cells, start, TABLE_START)


@inlined
def locate_all(net: np.record, board: u64) -> None:
    cells = lanes.spread_cells(board)
    for group in range(net.groups):
        lanes.store(net.slots, group * LANES, locate(net, cells, plan_start(group)))


@inlined
def _located(net: np.record, group: int) -> Vector:
    return lanes.load_eight(net.slots, group * LANES)


@compiled
def _promoted_value(net: np.record, bank: int) -> f32:
    sums, step = lanes.zero_floats(), banks_per_stage(net)
    for group in range(net.groups):
        slots, source, untouched = _located(net, group), bank, True
        weights = lanes.gather(bank_address(net, bank), slots)
        while untouched and source >= step:
            source -= step
            weights, untouched = lanes.fill_untouched(weights, lanes.gather(bank_address(net, source), slots))
        sums = sums + weights
    return lanes.total(sums)


@inlined
def located_value(net: np.record, bank: int) -> f32:
    """V of the board that was located last: the sum of the weights it reads."""
    if net.promotes and bank:
        return _promoted_value(net, bank)
    address, sums = bank_address(net, bank), lanes.zero_floats()
    if net.paired:
        for group in range(net.groups):
            sums = sums + lanes.gather_firsts(address, _located(net, group))
    else:
        for group in range(net.groups):
            sums = sums + lanes.gather(address, _located(net, group))
    return lanes.total(sums)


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
def prefetch_four(net: np.record, boards: Vector, bank: int, options: np.record) -> None:
    """Without a gather instruction, the reads of four boards are too many for their misses to overlap."""
    if not lanes.HAS_FAST_GATHER and net.bank_size > _CACHED_WEIGHTS:
        address, banks = bank_address(net, bank), lanes.load_sixteen(net.move_starts, 0)
        for half in range(2 * net.groups):
            slots = locate(net, boards, PLAN_WORDS + plan_start(half >> 1) + 4 * (half & 1)) + banks
            lanes.prefetch_floats(address, if_legal(options, slots) << net.paired)


@inlined
def four_values(net: np.record, boards: Vector, bank: int, options: np.record) -> Vector:
    """V of four boards. In q mode each reads the bank of its own move, from `bank` on."""
    address, banks = bank_address(net, bank), lanes.load_sixteen(net.move_starts, 0)
    low = high = lanes.zero_quarters()
    prefetch_four(net, boards, bank, options)
    for group in range(net.groups):
        start = PLAN_WORDS + plan_start(group)
        weights = lanes.gather(address, if_legal(options, locate(net, boards, start) + banks))
        if net.plan[start + UNFOLD * LANES]:
            low = low + lanes.pick(weights, _plan_row(net, boards, start, UNFOLD))
            high = high + lanes.pick(weights, _plan_row(net, boards, start + 4, UNFOLD))
        else:
            low, high = (
                low + weights,
                high + lanes.gather(address, if_legal(options, locate(net, boards, start + 4) + banks)),
            )
    return lanes.quarter_totals(low + high)
