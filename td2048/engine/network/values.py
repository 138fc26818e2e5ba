"""A board's value: computing the slots of its weights, which is called locating it, and adding them up.

V(board) is the sum of one weight for each read, and a read is one tuple in one rotation or reflection. The
slots of eight reads are computed at once, as one vector, by following the plan that `layout.py` made.

`value` is the plain way to get V. `locate_four` and `located_values_of_four` do the same for the four
moves of a board together.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine.board import tiles_present
from td2048.engine.machine import vectors, weight_loads
from td2048.engine.machine.jit import compiled, llvm_inline
from td2048.engine.machine.scalars import call_hook, uint32s_at
from td2048.engine.machine.vector_moves import slots_of_legal_moves
from td2048.engine.machine.vectors import Vector
from td2048.engine.network import layout
from td2048.engine.network.layout import LANES, PLAN_ROWS
from td2048.engine.structs import FEATURE_HOOK, PLAN_WORDS, Q

# With promotion, a weight that its stage has never changed holds -0.0, which no update can produce.
UNTOUCHED = np.uint32(1 << 31)


@llvm_inline
def stage_of(net: np.record, board: u64) -> int:
    """The stage that a board is in: the number of thresholds that the sum of its distinct tiles has reached."""
    stage = 0
    if net.stages > 1:
        present = tiles_present(board)
        while stage < net.stages - 1 and present >= net.thresholds[stage]:
            stage += 1
    return stage


@llvm_inline
def banks_per_stage(net: np.record) -> int:
    """A bank is one full set of tables. In q mode, each of the four moves has its own."""
    return 4 if net.mode == Q else 1


@llvm_inline
def bank_address(net: np.record, bank: int) -> int:
    """The address of a bank's first weight."""
    return net.weights + ((bank * net.bank_size * 4) << net.paired)


@llvm_inline
def plan_start(group: int) -> int:
    """Where the plan of a group of eight reads begins in `net.plan`."""
    return group * PLAN_ROWS * LANES


@llvm_inline
def _plan_row(net: np.record, cells: Vector, start: int, row: int) -> Vector:
    return vectors.load_words(cells, net.plan, start + row * LANES)


@llvm_inline
def read_cells(net: np.record, cells: Vector, start: int) -> Vector:
    """The index of each read whose plan begins at `start`, with a hex digit for each of its cells."""
    low = vectors.pick(cells, _plan_row(net, cells, start, layout.LOW_CELLS))
    return low | vectors.pick(cells << 4, _plan_row(net, cells, start, layout.HIGH_CELLS))


@llvm_inline
def _symbols(net: np.record, cells: Vector, start: int, row: int) -> tuple[Vector, Vector]:
    """For ranged tuples: four cells of each read as symbols; and not zero where a tile is outside the range."""
    exponents = vectors.pick(cells, _plan_row(net, cells, start, row))
    shifted = vectors.lowered_bytes(exponents, _plan_row(net, cells, start, layout.SHIFT))
    occupied = vectors.smaller_bytes(exponents, (exponents & 0) | 0x0101_0101)
    symbols = vectors.smaller_bytes(
        vectors.larger_bytes(shifted, occupied), _plan_row(net, cells, start, layout.TOP)
    )
    return symbols, symbols ^ shifted


@llvm_inline
def _join_digits(net: np.record, even: Vector, odd: Vector, ninth: Vector, start: int) -> Vector:
    """The index whose digits are these symbols. They are joined into twos, then fours, and then all nine."""
    base = _plan_row(net, even, start, layout.BASE)
    base_2 = base * base
    base_4 = base_2 * base_2
    twos = even + odd * base
    fours = (twos & 0x00FF_00FF) + ((twos >> 8) & 0x00FF_00FF) * base_2
    return (fours & 0xFFFF) + ((fours >> 16) + ninth * base_4) * base_4


@llvm_inline
def _slots_of_one_range(net: np.record, cells: Vector, start: int) -> Vector:
    """If all reads share their range, the whole board is turned into symbols at once, which is quicker."""
    symbols = vectors.pick(_plan_row(net, cells, start, layout.SYMBOLS), cells)
    even = vectors.pick(symbols, _plan_row(net, cells, start, layout.LOW_CELLS))
    odd = vectors.pick(symbols, _plan_row(net, cells, start, layout.HIGH_CELLS))
    ninth = vectors.pick(symbols, _plan_row(net, cells, start, layout.NINTH_CELL))
    return _join_digits(net, even, odd, ninth, start) + _plan_row(net, cells, start, layout.TABLE_START)


@llvm_inline
def _read_symbols(net: np.record, cells: Vector, start: int) -> tuple[Vector, Vector]:
    """For ranged tuples: the index of each read, and something other than zero if the read is dropped."""
    even, even_outside = _symbols(net, cells, start, layout.LOW_CELLS)
    odd, odd_outside = _symbols(net, cells, start, layout.HIGH_CELLS)
    ninth, ninth_outside = _symbols(net, cells, start, layout.NINTH_CELL)
    index = _join_digits(net, even, odd, ninth, start)
    return index, (even_outside | odd_outside | ninth_outside) & _plan_row(net, cells, start, layout.DROPS)


@llvm_inline
def _slots(net: np.record, index: Vector, start: int) -> Vector:
    """From each read's index to its slot: reorder its bits, and add the start of its table."""
    distance = _plan_row(net, index, start, layout.SWAP_DISTANCE)
    differ = (index ^ (index >> distance)) & _plan_row(net, index, start, layout.SWAP_MASK)
    return (index ^ differ ^ (differ << distance)) + _plan_row(net, index, start, layout.TABLE_START)


@llvm_inline
def locate(net: np.record, cells: Vector, start: int) -> Vector:
    """The slots of the reads whose plan begins at `start`: eight of one board, or four of each of four boards."""
    has_ranged_tuple = net.plan[u64(start + layout.BASE * LANES)]
    if not has_ranged_tuple:
        return _slots(net, read_cells(net, cells, start), start)
    if net.plan[u64(start + layout.SYMBOLS * LANES)]:
        return _slots_of_one_range(net, cells, start)
    index, dropped = _read_symbols(net, cells, start)
    return vectors.if_zero(dropped, _slots(net, index, start), (index & 0) | net.spare)


@llvm_inline
def locate_all(net: np.record, board: u64) -> None:
    """Fill in `net.slots` with the slot of each of a board's reads."""
    cells = vectors.spread_cells(board)
    for group in range(net.groups):
        vectors.store(net.slots, group * LANES, locate(net, cells, plan_start(group)))
    if net.hooks[FEATURE_HOOK]:
        net.hook_board = board
        call_hook(net.hooks[FEATURE_HOOK], net)


@compiled
def locate_and_look_ahead(net: np.record, board: u64, next_board: u64) -> None:
    """`locate_all`, which also fills in `net.slots_ahead` for the next call. So each board is located only once."""
    if board == net.board_ahead:
        for group in range(net.groups):
            vectors.store(
                net.slots,
                group * LANES,
                vectors.load_words(vectors.spread_cells(board), net.slots_ahead, group * LANES),
            )
    else:
        locate_all(net, board)
    cells = vectors.spread_cells(next_board)
    for group in range(net.groups):
        vectors.store(net.slots_ahead, group * LANES, locate(net, cells, plan_start(group)))
    net.board_ahead = next_board


@llvm_inline
def _located_weights(net: np.record, address: int, group: int) -> Vector:
    return weight_loads.eight_floats(net.gathers, address, net.slots, group * LANES)


@compiled
def _promoted_value(net: np.record, bank: int) -> f32:
    """A weight that its stage has never changed counts as the same weight of the stage before."""
    sums = vectors.zero_floats()
    stage_banks = banks_per_stage(net)
    for group in range(net.groups):
        weights = _located_weights(net, bank_address(net, bank), group)
        source = bank
        untouched = True
        while untouched and source >= stage_banks:
            source -= stage_banks
            earlier = _located_weights(net, bank_address(net, source), group)
            weights, untouched = vectors.fill_untouched(weights, earlier)
        sums = sums + weights
    return vectors.total(sums)


@llvm_inline
def located_value(net: np.record, bank: int) -> f32:
    """The value of the board that was located last: the sum of the weights in `net.slots`."""
    if net.promotes and bank:
        return _promoted_value(net, bank)
    address = bank_address(net, bank)
    sums = vectors.zero_floats()
    if net.paired:
        for group in range(net.groups):
            sums = sums + weight_loads.eight_firsts(net.gathers, address, net.slots, group * LANES)
    else:
        for group in range(net.groups):
            sums = sums + _located_weights(net, address, group)
    return vectors.total(sums)


@compiled
def value(net: np.record, board: u64, bank: int) -> f32:
    """The value V of a board in a bank."""
    locate_all(net, board)
    return located_value(net, bank)


@compiled
def promote(net: np.record, bank: int) -> None:
    """Before an update, copy from the stage before each located weight that this stage has never changed."""
    stage_banks = banks_per_stage(net)
    weights = uint32s_at(bank_address(net, bank))
    for read in range(net.reads):
        slot, source = net.slots[read], bank
        while weights[slot] == UNTOUCHED and source >= stage_banks:
            source -= stage_banks
            weights[slot] = uint32s_at(bank_address(net, source))[slot]


@llvm_inline
def _is_folded(net: np.record, group: int) -> bool:
    """Whether a group has at most four distinct reads, so that the other four can be skipped."""
    return bool(net.plan[u64(PLAN_WORDS + plan_start(group) + layout.UNFOLD * LANES)])


@llvm_inline
def locate_four(net: np.record, boards: Vector, bank: int, candidates: np.record) -> None:
    """Fill in `candidates.slots` for four boards, and prefetch those weights.

    A group has 32 slots there: its first four reads of each board, and then its last four of each.
    """
    address = bank_address(net, bank)
    move_starts = vectors.load_sixteen(net.move_starts, 0)  # In q mode, each move has its own bank.
    prefetches, paired = net.prefetches, net.paired
    for group in range(net.groups):
        for half in range(1 if _is_folded(net, group) else 2):
            slots = locate(net, boards, PLAN_WORDS + plan_start(group) + 4 * half) + move_starts
            vectors.store(candidates.slots, 32 * group + 16 * half, slots_of_legal_moves(candidates, slots))
    if not prefetches:
        return
    for group in range(net.groups):
        slot_count = 16 if _is_folded(net, group) else 32
        for first in range(32 * group, 32 * group + slot_count, 16):
            if paired:
                weight_loads.prefetch_pairs(address, candidates.slots, first)
                weight_loads.prefetch_pairs(address, candidates.slots, first + 8)
            else:
                weight_loads.prefetch_floats(address, candidates.slots, first)
                weight_loads.prefetch_floats(address, candidates.slots, first + 8)


@llvm_inline
def located_values_of_four(net: np.record, bank: int, candidates: np.record) -> Vector:
    """The values of the four boards that `locate_four` located."""
    address, gathers = bank_address(net, bank), net.gathers
    # The sums of the first four, and of the last four, reads of each group.
    low = high = vectors.zero_quarters()
    for group in range(net.groups):
        weights = weight_loads.sixteen_floats(gathers, address, candidates.slots, 32 * group)
        if _is_folded(net, group):
            start = PLAN_WORDS + plan_start(group)
            low = low + vectors.pick(weights, _plan_row(net, weights, start, layout.UNFOLD))
            high = high + vectors.pick(weights, _plan_row(net, weights, start + 4, layout.UNFOLD))
        else:
            low = low + weights
            high = high + weight_loads.sixteen_floats(gathers, address, candidates.slots, 32 * group + 16)
    return vectors.quarter_totals(low + high)
