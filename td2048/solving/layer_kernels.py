"""Work on one layer: all the boards whose tiles have the same sum."""

import numpy as np
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import empty_cells
from td2048.engine.machine.jit import compiled, entry_point, inlined
from td2048.engine.machine.scalars import count_ones, lowest_one
from td2048.engine.network.values import stage_of
from td2048.engine.policy import best_move, find_moves, look_at, rate_seen
from td2048.engine.search import as_seen
from td2048.engine.search_leaves import Levels

Boards = NDArray[np.uint64]
Floats = NDArray[np.float64]
Images = NDArray[np.uint64]  # (byte of the board, its value, symmetry): where those two cells go.

SCORE, MOVES, BEST_MOVES = range(3)
TIE = 1e-6  # Moves within this share of each other are equally good: the stored values are float32.


@inlined
def _standard(images: Images, board: u64) -> u64:
    """The least of a board's images stands for them all."""
    least = board
    for symmetry in range(1, images.shape[2]):
        image = u64(0)
        for byte in range(5):
            image |= images[byte, board >> u64(8 * byte) & u64(255), symmetry]
        least = min(least, image)
    return least


@compiled
def _find(images: Images, boards: Boards, board: u64) -> int:
    wanted, first, count = _standard(images, board), u64(0), u64(len(boards))
    while count > u64(1):
        half = count >> u64(1)
        first += half if boards[first + half] <= wanted else u64(0)
        count -= half
    return first  # type: ignore[return-value]


@entry_point
def slid(net: np.record, images: Images, states: Boards, options: np.record, found: Boards) -> int:
    """Every afterstate of the states, and how many that made."""
    count = 0
    for state in states:
        find_moves(net, state, options)
        for move in range(4):
            found[count] = _standard(images, options.afters[move])
            count += options.legal >> move & 1
    return count


@entry_point
def spawned(
    net: np.record, images: Images, afters: Boards, four: int, found: Boards, origins: NDArray[np.int64]
) -> int:
    """Every state that a 2, or a 4, makes of the afterstates, and the afterstate that each came from."""
    count = 0
    for origin, after in enumerate(afters):
        empty = empty_cells(after) & net.on_board
        while empty:
            found[count], origins[count] = (
                _standard(images, after | u64(1) << lowest_one(empty) + u64(four)),
                origin,
            )
            empty, count = empty & empty - u64(1), count + 1
    return count


@entry_point
def value_states(
    net: np.record,
    images: Images,
    states: Boards,
    afters: Boards,
    values: Floats,
    options: np.record,
    out: Floats,
) -> None:
    """A state is worth its best move, and nothing if it has none."""
    for number, state in enumerate(states):
        find_moves(net, state, options)
        for move in range(4):
            if options.legal >> move & 1:
                worth = options.points[move] + values[_find(images, afters, options.afters[move])]
                out[number] = max(out[number], worth)


@entry_point
def add_spawns(
    net: np.record,
    images: Images,
    afters: Boards,
    four: int,
    chance: float,
    states: Boards,
    values: Floats,
    out: Floats,
) -> None:
    """An afterstate is worth the mean over its spawns. This adds the part of the 2s, or of the 4s."""
    for number, after in enumerate(afters):
        empty, total = empty_cells(after) & net.on_board, 0.0
        count = count_ones(empty)
        while empty:
            total += float(values[_find(images, states, after | u64(1) << lowest_one(empty) + u64(four))])
            empty &= empty - u64(1)
        out[number] += chance * total / count


@entry_point
def merge(boards: Boards, chances: Floats, table: NDArray[np.int32]) -> int:
    """Move the first of each board to the front, with the summed chance of its copies. `table` starts at -1."""
    count, mask = 0, u64(len(table) - 1)
    for number in range(len(boards)):
        board, chance = boards[number], chances[number]
        entry = board * u64(0x9E37_79B9_7F4A_7C15) >> u64(32) & mask
        while table[entry] >= 0 and boards[table[entry]] != board:
            entry = entry + u64(1) & mask
        if table[entry] < 0:
            table[entry], boards[count], chances[count] = count, board, 0
            count += 1
        chances[table[entry]] += chance
    return count


@entry_point
def follow(
    net: np.record,
    search: np.record,
    levels: Levels,
    images: Images,
    states: Boards,
    chances: Floats,
    afters: Boards,
    values: Floats,
    totals: Floats,
) -> None:
    """Replace each state by the afterstate of the greedy move, or by 0, and add to the expected totals."""
    options, real = levels[0], levels[1]
    for number, state in enumerate(states):
        states[number] = 0
        if not find_moves(net, state, real):
            continue
        seen = as_seen(search, state)
        look_at(net, seen, stage_of(net, seen), options)
        rate_seen(net, options)
        chosen, best, own = best_move(options), 0.0, 0.0
        for move in range(4):
            if real.legal >> move & 1:
                worth = real.points[move] + values[_find(images, afters, real.afters[move])]
                best, own = max(best, worth), worth if move == chosen else own
        states[number] = real.afters[chosen]
        totals[SCORE] += chances[number] * real.points[chosen]
        totals[MOVES] += chances[number]
        totals[BEST_MOVES] += chances[number] * (own >= best * (1 - TIE))
