"""What each move is worth to a greedy player, and which one it makes."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.machine import vectors
from td2048.engine.machine.jit import compiled, inlined, spliced
from td2048.engine.machine.scalars import call_with, count_ones, lowest_one
from td2048.engine.machine.vector_moves import count_empty, slide_all, take_four
from td2048.engine.machine.vectors import Vector
from td2048.engine.network.expectation import expected_by_enumeration, expected_by_table
from td2048.engine.network.values import banks_per_stage, four_values, locate_four, value
from td2048.engine.rng import WHETHER_TO_EXPLORE, WHICH_MOVE, aside
from td2048.engine.structs import CHOOSE, FEATURE, REWARD, STATE, Q


@inlined
def _slide(net: np.record, board: u64, options: np.record) -> Vector:
    options.board = board
    return slide_all(vectors.spread_fourfold(board), net.turns, options)


@inlined
def _set_rewards(net: np.record, options: np.record) -> None:
    vectors.store(options.rewards, 0, vectors.load_four(options.points, 0))
    for move in range(4 if net.hooks[REWARD] else 0):
        if options.legal >> move & 1:
            net.board, net.numbers[0] = options.afters[move], options.points[move]
            call_with(net.hooks[REWARD], net)
            options.rewards[move] = net.numbers[0]


@compiled
def find_moves(net: np.record, board: u64, options: np.record) -> bool:
    """Fill in the afterstates and rewards. Tell whether any move is legal."""
    _slide(net, board, options)
    _set_rewards(net, options)
    return options.legal != 0


@inlined
def _one_at_a_time(net: np.record, stage: int) -> bool:
    """Whether the four moves cannot be valued as one vector."""
    return bool((net.promotes and stage) or net.hooks[FEATURE] or (net.mode == STATE and not net.paired))


@spliced
def _ask(net: np.record, afters: Vector, stage: int, options: np.record) -> None:
    options.stage = stage
    if not _one_at_a_time(net, stage):
        boards = vectors.spread_fourfold(options.board) if net.mode == Q else afters
        locate_four(net, boards, stage * banks_per_stage(net), options)
    if net.paired:
        vectors.store(options.empties, 0, count_empty(afters) - f32(16 - np.int64(count_ones(net.on_board))))


@inlined
def look(net: np.record, board: u64, stage: int, options: np.record) -> None:
    """Like `find_moves`, and ask for the weights that `rate` will read. Other work can fill the wait."""
    _ask(net, _slide(net, board, options), stage, options)
    _set_rewards(net, options)


@compiled
def look_at_afterstates(
    net: np.record, afters: NDArray[u64], start: int, stage: int, options: np.record
) -> None:
    """The same for any four afterstates, of which `rate` then gives only the values."""
    _ask(net, take_four(afters, start, options), stage, options)


@compiled
def _value_each(net: np.record, options: np.record) -> None:
    for move in range(4):
        if not options.legal >> move & 1:
            continue
        if net.mode == Q:
            options.values[move] = value(net, options.board, 4 * options.stage + move)
        elif net.mode == STATE:
            options.values[move] = expected_by_enumeration(net, options.afters[move], options.stage)
        else:
            options.values[move] = value(net, options.afters[move], options.stage)


@inlined
def rate(net: np.record, options: np.record) -> None:
    """Fill in the worths of the moves that `look` found. Those of illegal moves mean nothing.

    afterstate: r + gamma V(a)        state: r + gamma (the mean of V(a + spawn))        q: Q_move(s)
    """
    if _one_at_a_time(net, options.stage):
        _value_each(net, options)
        values = vectors.load_four(options.values, 0)
    elif net.paired:
        values = expected_by_table(net, options.stage, options)
    else:
        values = four_values(net, options.stage * banks_per_stage(net), options)
    vectors.store(options.values, 0, values)
    worths = values if net.mode == Q else vectors.load_four(options.rewards, 0) + values * net.gamma
    vectors.store(options.worths, 0, worths)


# The same as calls, for all but the game loop: each further copy would take seconds to compile.
@compiled
def look_at(net: np.record, board: u64, stage: int, options: np.record) -> None:
    look(net, board, stage, options)


@compiled
def rate_seen(net: np.record, options: np.record) -> None:
    rate(net, options)


@inlined
def best_move(options: np.record) -> int:
    """The legal move of the largest worth. Ties go to the first of up, right, down, left."""
    return vectors.first_largest(vectors.load_four(options.worths, 0), options.legal)


@compiled
def exploring_move(net: np.record, rule: np.record, game: np.record, options: np.record) -> int:
    """A training move: an idea's, or with chance epsilon any legal one."""
    if net.hooks[CHOOSE]:
        for move in range(4):
            net.worths[move] = options.worths[move] if options.legal >> move & 1 else -np.inf
        net.numbers[0], net.numbers[1] = aside(game, WHICH_MOVE), options.legal
        call_with(net.hooks[CHOOSE], net)
        return best_move(options) if net.failure else int(net.numbers[0])
    if aside(game, WHETHER_TO_EXPLORE) >= rule.epsilon:
        return best_move(options)
    legal = u64(options.legal)
    for _ in range(int(aside(game, WHICH_MOVE) * count_ones(legal))):
        legal &= legal - u64(1)
    return int(np.int64(lowest_one(legal)))
