"""Step rules: how the weights of a board move, given the error of its value."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine.expectation import apply_changes
from td2048.engine.machine.compiling import compiled, inlined, spliced
from td2048.engine.machine.scalars import floats_at, prefetch
from td2048.engine.values import bank_address, locate_all, located_value, promote


@inlined
def _coherence_address(net: np.record, bank: int) -> int:
    return net.coherence + bank * net.bank_size * 8


@inlined
def plain_step(net: np.record, bank: int, step: f32) -> None:
    """Every weight moves by the same step. One that is read twice moves twice."""
    weights, slots = floats_at(bank_address(net, bank)), net.slots
    for read in range(net.reads):
        weights[slots[read]] += step


@compiled
def paired_step(net: np.record, board: u64, bank: int, step: f32) -> None:
    """The same where an expectation table must follow the weights."""
    for read in range(net.reads):
        net.changes[read] = step
    apply_changes(net, board, bank, True)


@compiled
def coherent_step(net: np.record, board: u64, bank: int, step: f32) -> None:
    """Temporal coherence: a weight whose past steps cancelled each other moves less."""
    weights, sums = floats_at(bank_address(net, bank)), floats_at(_coherence_address(net, bank))
    paired, total = net.paired, f32(0)
    for read in range(net.reads):
        slot = np.int64(net.slots[read])
        signed, absolute = sums[2 * slot], sums[2 * slot + 1]
        change = step * (abs(signed) / absolute if absolute != 0 else f32(1))
        net.changes[read] = change
        weights[slot << paired] += change
        total += weights[slot << paired]
        sums[2 * slot], sums[2 * slot + 1] = signed + step, absolute + abs(step)
    net.stepped_total = total
    if paired:
        apply_changes(net, board, bank, False)


@spliced
def adjust(net: np.record, board: u64, bank: int, step: f32) -> None:
    """Move the weights of the located board by the network's step rule."""
    if net.promotes:
        promote(net, bank)
    if net.coherence:
        coherent_step(net, board, bank, step)
    elif net.paired:
        paired_step(net, board, bank, step)
    else:
        plain_step(net, bank, step)


@spliced
def adjusted_value(net: np.record, bank: int) -> f32:
    """V of the board that was just adjusted.

    With TC each weight counts as it stood after its own step, as in TDL2048+. That differs where a board
    reads one weight twice: there the exact value overshoots so far at alpha 1 that learning suffers.
    """
    return net.stepped_total if net.coherence else located_value(net, bank)


@compiled
def prefetch_update(net: np.record, board: u64, bank: int) -> None:
    """Fetch what an update will write. Play leaves the TC sums cold, and other threads hold the weights."""
    locate_all(net, board)
    weights, slots, size = bank_address(net, bank), net.slots, 4 << net.paired
    for read in range(net.reads):
        prefetch(weights + size * np.int64(slots[read]))
    if net.coherence:
        sums = _coherence_address(net, bank)
        for read in range(net.reads):
            prefetch(sums + 8 * np.int64(slots[read]))
