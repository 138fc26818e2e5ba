"""Step rules: how the weights of a board move, given the error of its value."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine.machine.jit import compiled, inlined, spliced
from td2048.engine.machine.scalars import call_with, floats_at
from td2048.engine.machine.weight_loads import prefetch_floats, prefetch_pairs
from td2048.engine.network.expectation import apply_changes
from td2048.engine.network.layout import LANES
from td2048.engine.network.values import bank_address, locate_all, located_value, promote
from td2048.engine.structs import STEP_RULE


@inlined
def _memory_address(net: np.record, bank: int) -> int:
    return net.memory + bank * net.bank_size * 4 * net.memory_floats


@inlined
def plain_step(net: np.record, bank: int, step: f32) -> None:
    """Every weight moves by the same step. One that is read twice moves twice."""
    weights, slots = floats_at(bank_address(net, bank)), net.slots
    for read in range(net.reads):
        weights[slots[read]] += step
    if net.drops:
        weights[net.spare] = 0


@compiled
def paired_step(net: np.record, board: u64, bank: int, step: f32) -> None:
    """The same where an expectation table must follow the weights."""
    for read in range(net.reads):
        net.changes[read] = step
    apply_changes(net, board, bank, True)


@compiled
def coherent_step(net: np.record, board: u64, bank: int, step: f32) -> None:
    """Temporal coherence: a weight whose past steps cancelled each other moves less."""
    weights, sums = floats_at(bank_address(net, bank)), floats_at(_memory_address(net, bank))
    paired, spare, total = net.paired, net.spare, f32(0)
    for read in range(net.reads):
        slot = np.int64(net.slots[read])
        if slot == spare:
            continue
        signed, absolute = sums[2 * slot], sums[2 * slot + 1]
        change = step * (abs(signed) / absolute if absolute != 0 else f32(1))
        net.changes[read] = change
        weights[slot << paired] += change
        total += weights[slot << paired]
        sums[2 * slot], sums[2 * slot + 1] = signed + step, absolute + abs(step)
    net.stepped_total, net.counts_each_step = total, 1
    if paired:
        apply_changes(net, board, bank, False)


@compiled
def idea_step(net: np.record, board: u64, bank: int, step: f32) -> None:
    """The hook fills in `net.changes`, and tells in `net.counts_each_step` whether it uses its memory."""
    net.numbers[0], net.numbers[1] = step, bank
    call_with(net.hooks[STEP_RULE], net)
    weights, paired, total = floats_at(bank_address(net, bank)), net.paired, f32(0)
    for read in range(net.reads):
        slot = np.int64(net.slots[read])
        weights[slot << paired] += net.changes[read]
        total += weights[slot << paired]
    net.stepped_total = total
    if paired:
        apply_changes(net, board, bank, False)


@spliced
def adjust(net: np.record, board: u64, bank: int, step: f32) -> None:
    """Move the weights of the located board by the network's step rule."""
    if net.promotes:
        promote(net, bank)
    if net.hooks[STEP_RULE]:
        idea_step(net, board, bank, step)
    elif net.memory:
        coherent_step(net, board, bank, step)
    elif net.paired:
        paired_step(net, board, bank, step)
    else:
        plain_step(net, bank, step)


@spliced
def adjusted_value(net: np.record, bank: int) -> f32:
    """V of the board that was just adjusted.

    With TC, or another step rule with a memory, each weight counts as it stood after its own step, as in
    TDL2048+. That differs where a board reads one weight twice: there the exact value overshoots so far at
    alpha 1 that learning suffers.
    """
    return net.stepped_total if net.counts_each_step else located_value(net, bank)


@compiled
def prefetch_update(net: np.record, board: u64, bank: int) -> None:
    """Fetch what an update will write. Play leaves the TC sums cold, and a batch or other threads the weights."""
    locate_all(net, board)
    weights, paired = bank_address(net, bank), net.paired
    memory, floats = _memory_address(net, bank), net.memory_floats
    for at in range(0, net.groups * LANES, LANES):
        if paired:
            prefetch_pairs(weights, net.slots, at)
        else:
            prefetch_floats(weights, net.slots, at)
        if floats == 2:
            prefetch_pairs(memory, net.slots, at)
        elif floats == 1:
            prefetch_floats(memory, net.slots, at)
