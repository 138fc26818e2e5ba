"""The loop that plays games, for training and testing in every mode."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import overflows, spawn, top_tile
from td2048.engine.machine.jit import compiled, entry_point, spliced
from td2048.engine.machine.scalars import atomic_add
from td2048.engine.network.values import stage_of
from td2048.engine.part_games import late_board, next_start, remember_stage_entries
from td2048.engine.policy import best_move, exploring_move, find_moves, look, rate
from td2048.engine.rng import TESTING, TRAINING, draw, seed_game
from td2048.engine.rules import Steps, learn_backward, learn_forward, target_value
from td2048.engine.search import as_seen, rate_by_search
from td2048.engine.search_leaves import Levels
from td2048.engine.structs import AFTERSTATE, CHOOSE, Q

# The counters that threads share.
NEXT_GAME, MOVES_LEFT, ABANDON, OUT_OF_ROOM = range(4)

Records = NDArray[np.void]
Counters = NDArray[np.int64]


@spliced
def _reach(net: np.record, rule: np.record, steps: Steps, t: int, v_t: f32) -> None:
    """Forward updates: the value of step t completes the target of an earlier step."""
    steps[t].value = v_t
    if t >= rule.span:
        learn_forward(net, rule, steps, t - rule.span, t)


@spliced
def make_move(
    net: np.record,
    rule: np.record,
    search: np.record,
    game: np.record,
    steps: Steps,
    options: np.record,
    levels: Levels,
) -> None:
    """Choose among the options, record the step, and spawn."""
    t, board, mode, stage = game.length, game.board, net.mode, options.stage
    if rule.forward and mode != AFTERSTATE:
        _reach(net, rule, steps, t, target_value(net, options.board, stage, levels[0]))

    if search.depth > 1:
        rate_by_search(net, search, levels, options)
    else:
        rate(net, options)
    if rule.learns and (rule.epsilon or net.hooks[CHOOSE]):
        move = exploring_move(net, rule, game, options)
    else:
        move = best_move(options)
    real = options
    if options.board != board:  # The move was chosen on a downgraded board.
        real = levels[0]
        find_moves(net, board, real)

    step = steps[t]
    step.state, step.bank = board, 4 * stage + move if mode == Q else stage
    if mode == AFTERSTATE:
        step.board, steps[max(t - 1, 0)].reward, step.reward = options.afters[move], real.rewards[move], 0
        if rule.forward:
            _reach(net, rule, steps, t, options.values[move])
    else:
        step.board, step.reward = options.board, real.rewards[move]

    after, points = real.afters[move], real.points[move]
    game.board, game.length, game.score = spawn(net, after, draw(game)), t + 1, game.score + int(points)
    if overflows(board, after, points):
        game.board, game.top_tile = after, 65536


@compiled
def end_game(
    net: np.record, rule: np.record, game: np.record, steps: Steps, result: np.record, scratch: np.record
) -> None:
    """Record the game, learn from it unless it belongs to a batch, and set up the episode's next game."""
    length = steps[0].length = game.length
    steps[length].state, steps[length].value, steps[length + 1].length = game.board, 0, 0
    if result.moves:
        result.extra_moves += length
    else:
        result.score, result.moves, result.top_tile = (
            game.score,
            length,
            max(game.top_tile, top_tile(game.board)),
        )
        game.late_board = late_board(rule, game, steps)

    if rule.batch > 1:
        game.start += length + 1
    elif rule.learns:
        if rule.forward:
            for waiting in range(max(length - rule.span, 0), length):
                learn_forward(net, rule, steps, waiting, length)
        else:
            learn_backward(net, rule, steps, scratch)
        remember_stage_entries(net, rule, steps)
    game.board = next_start(net, rule, game, steps)
    game.length = game.score = game.top_tile = 0


@entry_point
def play_games(
    net: np.record,
    rule: np.record,
    search: np.record,
    games: Records,
    seen: Records,
    levels: Levels,
    rows: Records,
    counters: Counters,
    seed: int,
    first: int,
    rates: NDArray[f32],
    results: Records,
) -> None:
    """Play the episodes `first`, `first` + 1, ... into `results`, sharing them with other threads.

    Where no game changes the weights, several are in flight: one moves while the weights of the others arrive.
    """
    flying, lane = len(games), -1
    while flying:
        lane = lane + 1 if lane + 1 < len(games) else 0
        game, options = games[lane], seen[lane]
        if game.board:
            steps = rows[game.row, game.start :]
            if game.length + 2 >= len(steps):
                atomic_add(counters, OUT_OF_ROOM, 1)
                return
            if net.failure or (search.depth > 1 and atomic_add(counters, ABANDON, 0)):
                return
            if options.legal and not game.top_tile:
                make_move(net, rule, search, game, steps, options, levels)
            else:
                atomic_add(counters, MOVES_LEFT, -game.length)
                end_game(net, rule, game, steps, results[game.number], levels[0])
        elif game.number >= 0:
            more = atomic_add(counters, MOVES_LEFT, 0) > 0
            game.number = atomic_add(counters, NEXT_GAME, 1) if more else len(results)
            if game.number < len(results):
                seed_game(game, seed, TRAINING if rule.learns else TESTING, first + game.number)
                game.board = spawn(net, spawn(net, u64(0), draw(game)), draw(game))
                game.row, game.start, game.turn = game.number if rule.batch > 1 else lane, 0, 0
                rule.rate = rates[game.number]
            else:
                game.number, flying = -1, flying - 1
        if game.board:
            board = as_seen(search, game.board)
            look(net, board, stage_of(net, board), options)


@entry_point
def learn_batch(
    net: np.record, rule: np.record, rows: Records, rates: NDArray[f32], scratch: np.record
) -> None:
    """Learn from the episodes that were played into `rows`, in their order."""
    for number in range(len(rates)):
        rule.rate, steps = rates[number], rows[number]
        while steps[0].length:
            learn_backward(net, rule, steps, scratch)
            remember_stage_entries(net, rule, steps)
            steps = steps[steps[0].length + 1 :]
