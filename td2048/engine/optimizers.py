"""Optimizers: how the weights of a board move, once the error of its value is known.

Each takes `change`, which is alpha times the TD error, and moves the weights whose slots are in `net.slots`.
Plain TD moves each of them by `change`. Temporal coherence (TC) scales that for each weight, and an idea's
`step` function may do anything.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine.machine.jit import compiled, llvm_inline, numba_inline
from td2048.engine.machine.scalars import call_hook, floats_at
from td2048.engine.machine.weight_loads import prefetch, prefetch_floats, prefetch_pairs
from td2048.engine.network.expectation import apply_changes
from td2048.engine.network.layout import LANES
from td2048.engine.network.values import bank_address, locate_all, located_value, promote
from td2048.engine.structs import STEP_HOOK


@llvm_inline
def _memory_address(net: np.record, bank: int) -> int:
    return net.memory + bank * net.bank_size * 4 * net.memory_floats


@llvm_inline
def plain_update(net: np.record, bank: int, change: f32) -> None:
    """w += change, for each weight that the board reads. A weight that is read twice moves twice."""
    weights = floats_at(bank_address(net, bank))
    slots = net.slots
    for read in range(net.reads):
        weights[slots[read]] += change
    if net.drops:
        weights[net.spare] = 0


@compiled
def paired_update(net: np.record, board: u64, bank: int, change: f32) -> None:
    """The plain update for a network with an expectation table, which has to follow the weights."""
    for read in range(net.reads):
        net.changes[read] = change
    apply_changes(net, board, bank, True)


@compiled
def tc_update(net: np.record, board: u64, bank: int, change: f32) -> None:
    """Temporal coherence: w += change |E| / A, and then E += change and A += |change|.

    E is the sum of the weight's past changes, and A the sum of their sizes. So a weight whose changes have
    cancelled each other moves less.
    """
    weights = floats_at(bank_address(net, bank))
    sums = floats_at(_memory_address(net, bank))
    paired, spare = net.paired, net.spare
    # Fetching the next board's weights all at once would stall. One at a time, they arrive while this loop computes.
    weights_ahead, sums_ahead = bank_address(net, net.bank_ahead), _memory_address(net, net.bank_ahead)
    total = f32(0)
    for read in range(net.reads):
        ahead = np.int64(net.slots_ahead[read])
        prefetch(weights_ahead + (4 * ahead << paired))
        prefetch(sums_ahead + 8 * ahead)
        slot = np.int64(net.slots[read])
        if slot == spare:
            continue
        signed, absolute = sums[2 * slot], sums[2 * slot + 1]
        coherence = abs(signed) / absolute if absolute != 0 else f32(1)
        own_change = change * coherence
        net.changes[read] = own_change
        position = slot << paired  # Beside an expectation table, the weights are every second float.
        weights[position] += own_change
        total += weights[position]
        sums[2 * slot] = signed + change
        sums[2 * slot + 1] = absolute + abs(change)
    net.running_total = total
    net.uses_running_total = 1
    if paired:
        apply_changes(net, board, bank, False)


@compiled
def idea_update(net: np.record, board: u64, bank: int, change: f32) -> None:
    """Move each weight as an idea's `step` says. Its hook sets `net.changes` and `net.uses_running_total`."""
    net.hook_change = change
    net.hook_bank = bank
    call_hook(net.hooks[STEP_HOOK], net)
    weights = floats_at(bank_address(net, bank))
    paired = net.paired
    total = f32(0)
    for read in range(net.reads):
        position = np.int64(net.slots[read]) << paired
        weights[position] += net.changes[read]
        total += weights[position]
    net.running_total = total
    if paired:
        apply_changes(net, board, bank, False)


@numba_inline
def update_weights(net: np.record, board: u64, bank: int, change: f32) -> None:
    """Move the weights of the board that was located last, by whichever optimizer the network has."""
    if net.promotes:
        promote(net, bank)
    if net.hooks[STEP_HOOK]:
        idea_update(net, board, bank, change)
    elif net.memory:
        tc_update(net, board, bank, change)
    elif net.paired:
        paired_update(net, board, bank, change)
    else:
        plain_update(net, bank, change)


@numba_inline
def value_after_update(net: np.record, bank: int) -> f32:
    """The value of the board that was just updated.

    With TC, or an idea's `step` that has a memory, each weight counts as it stood after its own change, as
    in TDL2048+. That matters where a board reads one weight twice. There the exact value overshoots so far
    at alpha 1 that learning suffers.
    """
    return net.running_total if net.uses_running_total else located_value(net, bank)


@compiled
def prefetch_update(net: np.record, board: u64, bank: int) -> None:
    """Start to fetch what an update of this board will write.

    Playing never touches TC's sums, so they are not in the cache. After a batch, or beside other threads,
    neither are the weights.
    """
    locate_all(net, board)
    weights, paired = bank_address(net, bank), net.paired
    memory, memory_floats = _memory_address(net, bank), net.memory_floats
    for first_read in range(0, net.groups * LANES, LANES):
        if paired:
            prefetch_pairs(weights, net.slots, first_read)
        else:
            prefetch_floats(weights, net.slots, first_read)
        if memory_floats == 2:
            prefetch_pairs(memory, net.slots, first_read)
        elif memory_floats == 1:
            prefetch_floats(memory, net.slots, first_read)
