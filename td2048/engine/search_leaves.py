"""The last level of a search. Many spawns slide to the same afterstate, which is then valued only once."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import empty_cells
from td2048.engine.machine import vectors
from td2048.engine.machine.jit import compiled, inlined
from td2048.engine.machine.scalars import count_ones, hashed, lowest_one
from td2048.engine.policy import find_moves, look_at_afterstates, rate_seen
from td2048.engine.structs import MAX_DEPTH

Levels = NDArray[np.void]  # Of records.OPTIONS: one for each depth, and then those in flight.

_IN_FLIGHT = 4
LEVELS = MAX_DEPTH + 1 + _IN_FLIGHT

_LEAF_MOVES = 4 * 30 * 4  # Below one board: moves, spawns, moves.
_KNOWN, _HASH_BITS = 2**13, 14
# Fields of the `search` record. The afterstates are listed as they are met, until the list is full.
SCRATCH = {
    "known": "i8",  # How many. Set it to 0 to forget them.
    "afters": f"{_KNOWN + 4}u8",
    "values": f"{_KNOWN + 4}f4",
    "places": f"{2**_HASH_BITS}u2",  # By an afterstate's hash, where it may be in the list.
    "leaf_places": f"{_LEAF_MOVES}u2",  # For each move of each leaf, where its afterstate is,
    "leaf_rewards": f"{_LEAF_MOVES}f4",  # its reward,
    "leaf_legal": f"{_LEAF_MOVES // 4}u1",  # and for each leaf, its legal moves.
}


@inlined
def board_worth(worths: vectors.Vector, rewards: vectors.Vector, legal: int) -> f32:
    """A live board is always worth more than the 0 of a dead one, even if the network's values are negative."""
    return vectors.largest(vectors.larger(worths, rewards), legal) + f32(1) if legal else f32(0)


@inlined
def _list_moves(search: np.record, leaf: int, options: np.record) -> None:
    """Without a branch, since nothing tells which afterstates are new."""
    known = search.known
    for move in range(4):
        after = options.afters[move]
        spot = hashed(after, u64(64 - _HASH_BITS))
        place = np.int64(search.places[spot])
        new = options.legal >> move & ((place >= known) | (search.afters[u64(place)] != after))
        search.afters[u64(known)] = after
        search.places[spot] = search.leaf_places[u64(4 * leaf + move)] = place + (known - place & -new)
        known += new
    search.known, search.leaf_legal[u64(leaf)] = known, options.legal
    vectors.store(search.leaf_rewards, 4 * leaf, vectors.load_four(options.rewards, 0))


@inlined
def _value_listed(net: np.record, search: np.record, levels: Levels, first: int, stage: int) -> None:
    """Four at a time, each four looked at a few turns before they are rated."""
    turns, lag = (search.known - first + 3) >> 2, _IN_FLIGHT - 1
    for spare in range(search.known, first + 4 * turns):
        search.afters[spare] = search.afters[spare - 1]
    for turn in range(turns + lag):
        if turn < turns:
            look_at_afterstates(net, search.afters, first + 4 * turn, stage, levels[-1 - turn % _IN_FLIGHT])
        if turn >= lag:
            four = levels[-1 - (turn - lag) % _IN_FLIGHT]
            rate_seen(net, four)
            vectors.store(search.values, first + 4 * (turn - lag), vectors.load_four(four.values, 0))


@compiled
def value_by_leaves(net: np.record, search: np.record, levels: Levels, moves: int, stage: int) -> None:
    """Fill in the values of those moves of `levels[2]`: the mean over all spawns of the best greedy move."""
    options, scratch, leaf = levels[2], levels[1], 0
    first = search.known = search.known if search.known + _LEAF_MOVES <= _KNOWN else 0
    for move in range(4):
        after = options.afters[move]
        empty = empty_cells(after) & net.on_board if moves >> move & 1 else u64(0)
        while empty:
            for four in range(2):
                find_moves(net, after | u64(1) << lowest_one(empty) + u64(four), scratch)
                _list_moves(search, leaf, scratch)
                leaf += 1
            empty &= empty - u64(1)

    _value_listed(net, search, levels, first, stage)

    leaf = 0
    for move in range(4):
        if moves >> move & 1:
            cells, total = np.int64(count_ones(empty_cells(options.afters[move]) & net.on_board)), 0.0
            for spawn in range(2 * cells):
                rewards = vectors.load_four(search.leaf_rewards, 4 * leaf)
                worths = rewards + vectors.four_at(search.values, search.leaf_places, 4 * leaf) * net.gamma
                worth = board_worth(worths, rewards, np.int64(search.leaf_legal[u64(leaf)]))
                total, leaf = total + np.float64(net.chances[spawn & 1]) * worth, leaf + 1
            options.values[move] = total / cells
