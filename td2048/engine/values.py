"""Finding a board's weights, and reading its value."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine import lanes
from td2048.engine.board import tiles_present
from td2048.engine.compiling import compiled, inlined
from td2048.engine.lanes import Vector, load_words
from td2048.engine.layout import HIGH_CELLS, LOW_CELLS, PLAN_ROWS, SWAP_DISTANCE, SWAP_MASK, TABLE_START
from td2048.engine.machine import bits_at
from td2048.engine.records import Q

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
def locate(net: np.record, cells: Vector, group: int) -> Vector:
    """The slots of eight of a board's weights."""
    plan, row = net.plan, group * PLAN_ROWS
    index = lanes.pick_cells(cells, load_words(plan, row + LOW_CELLS), load_words(plan, row + HIGH_CELLS))
    distance = load_words(plan, row + SWAP_DISTANCE)
    differ = (index ^ index >> distance) & load_words(plan, row + SWAP_MASK)
    return (index ^ differ ^ differ << distance) + load_words(plan, row + TABLE_START)


@inlined
def locate_all(net: np.record, board: u64) -> None:
    cells = lanes.spread_cells(board)
    for group in range(net.groups):
        lanes.store_words(net.slots, group, locate(net, cells, group))


@compiled
def promoted_value(net: np.record, board: u64, bank: int) -> f32:
    cells, sums = lanes.spread_cells(board), lanes.zero_floats()
    step = banks_per_stage(net)
    for group in range(net.groups):
        slots, source, untouched = locate(net, cells, group), bank, True
        weights = lanes.gather(bank_address(net, bank), slots)
        while untouched and source >= step:
            source -= step
            weights, untouched = lanes.fill_untouched(weights, lanes.gather(bank_address(net, source), slots))
        sums = sums + weights
    return lanes.total(sums)


@inlined
def value(net: np.record, board: u64, bank: int) -> f32:
    """V(board): the sum of the weights it reads."""
    if net.promotes and bank:
        return promoted_value(net, board, bank)
    cells, address, sums = lanes.spread_cells(board), bank_address(net, bank), lanes.zero_floats()
    if net.paired:
        for group in range(net.groups):
            sums = sums + lanes.gather_firsts(address, locate(net, cells, group))
    else:
        for group in range(net.groups):
            sums = sums + lanes.gather(address, locate(net, cells, group))
    return lanes.total(sums)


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
def four_values(net: np.record, boards: tuple[u64, ...], bank: int, step: int) -> tuple[f32, ...]:
    """V of four boards, in banks `step` apart. One pass lets their cache misses overlap."""
    a, b = lanes.spread_cells(boards[0]), lanes.spread_cells(boards[1])
    c, d = lanes.spread_cells(boards[2]), lanes.spread_cells(boards[3])
    address, apart = bank_address(net, bank), step * net.bank_size * 4
    sum_a = sum_b = sum_c = sum_d = lanes.zero_floats()
    for group in range(net.groups):
        sum_a = sum_a + lanes.gather(address, locate(net, a, group))
        sum_b = sum_b + lanes.gather(address + apart, locate(net, b, group))
        sum_c = sum_c + lanes.gather(address + 2 * apart, locate(net, c, group))
        sum_d = sum_d + lanes.gather(address + 3 * apart, locate(net, d, group))
    return lanes.total(sum_a), lanes.total(sum_b), lanes.total(sum_c), lanes.total(sum_d)
