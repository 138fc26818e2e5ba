"""The one loop that plays every game, for training and for testing, in every mode.

`play_games` takes episodes from a counter that all threads share. For each it calls `make_move` until the
game is over, and then `end_game`, which learns from the game.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import is_final, overflows, spawn, top_tile
from td2048.engine.machine.jit import compiled, entry_point, numba_inline
from td2048.engine.machine.scalars import atomic_add
from td2048.engine.network.values import stage_of
from td2048.engine.part_games import is_stopped, late_board, next_start, remember_stage_entries, take_start
from td2048.engine.policy import (
    best_move,
    evaluate_moves,
    exploring_move,
    find_moves,
    move_of_hook,
    prepare_moves,
)
from td2048.engine.rng import TESTING, TRAINING, random_bits, seed_game
from td2048.engine.rules import Trajectory, learn_backward, learn_final_board, learn_forward, target_value
from td2048.engine.search import downgraded_view, evaluate_by_search
from td2048.engine.search_leaves import Levels
from td2048.engine.structs import AFTERSTATE, CHOOSE_HOOK, PLAY_HOOK, Q

# The counters that all threads share. Adding 0 to one reads it.
NEXT_GAME = 0  # The next episode that no thread has taken.
MOVES_LEFT = 1  # No episode starts once this is used up.
ABANDON = 2  # Python sets it to end a search in mid-game.
OUT_OF_ROOM = 3  # Set when an episode has more steps than its row holds.

Structs = NDArray[np.void]
Counters = NDArray[np.int64]


@numba_inline
def _complete_forward_target(net: np.record, rule: np.record, steps: Trajectory, t: int, v_t: f32) -> None:
    """The value of step t is the last thing that the target of step t - span was waiting for."""
    steps[t].value = v_t
    if t >= rule.span:
        learn_forward(net, rule, steps, t - rule.span, t)


@numba_inline
def make_move(
    net: np.record,
    rule: np.record,
    search: np.record,
    game: np.record,
    steps: Trajectory,
    candidates: np.record,
    levels: Levels,
) -> None:
    """Choose one of the prepared `candidates`, write it into the trajectory, and spawn a tile."""
    t, board = game.length, game.board
    mode, stage = net.mode, candidates.stage
    if rule.forward and mode != AFTERSTATE:
        _complete_forward_target(net, rule, steps, t, target_value(net, candidates.board, stage, levels[0]))

    if search.depth > 1:
        evaluate_by_search(net, search, levels, candidates)
    else:
        evaluate_moves(net, candidates)
    if rule.learns and (rule.epsilon or net.hooks[CHOOSE_HOOK]):
        move = exploring_move(net, rule, game, candidates)
    elif net.hooks[PLAY_HOOK]:
        move = move_of_hook(net, PLAY_HOOK, game, candidates)
    else:
        move = best_move(candidates)

    real = candidates
    if candidates.board != board:  # The move was chosen on a downgraded board, but is made on the real one.
        real = levels[0]
        find_moves(net, board, real)

    step = steps[t]
    step.state = board
    step.move = move
    step.bank = 4 * stage + move if mode == Q else stage
    if mode == AFTERSTATE:
        step.board = candidates.afterstates[move]
        steps[max(t - 1, 0)].reward = real.rewards[move]  # It lies between the last afterstate and this one.
        step.reward = 0  # Until there is a next move.
        if rule.forward:
            _complete_forward_target(net, rule, steps, t, candidates.values[move])
    else:
        step.board = candidates.board
        step.reward = real.rewards[move]

    afterstate, points = real.afterstates[move], real.points[move]
    game.board = spawn(net, afterstate, random_bits(game))
    game.length = t + 1
    game.score += int(points)
    if overflows(board, afterstate, points):
        game.board = afterstate
        game.overflow_tile = 65536


@compiled
def end_game(
    net: np.record,
    rule: np.record,
    search: np.record,
    game: np.record,
    steps: Trajectory,
    result: np.record,
    scratch: np.record,
) -> None:
    """Write down a game's result, learn from it, and set up the episode's next part-game if it has one."""
    length = game.length
    is_cut_off = game.is_rewind and not game.overflow_tile and not is_final(net, game.board)
    if is_cut_off:
        length -= 1  # The last board has no target, and only lends its value to the one before it.
    else:
        steps[length].state = game.board
        steps[length].board = downgraded_view(search, game.board)
        steps[length].bank = stage_of(net, steps[length].board)
        steps[length].value = 0
    steps[0].length = length
    steps[length].is_cut_off = is_cut_off
    steps[length + 1].length = 0  # In a batch, this tells `learn_batch` that no part-game follows.

    is_part_game = result.moves > 0
    if is_part_game:
        result.extra_moves += game.length
    else:
        result.score = game.score
        result.moves = length
        result.top_tile = max(game.overflow_tile, top_tile(game.board))
        game.late_board = late_board(rule, game, steps)

    if rule.batch > 1:
        game.start += length + 1  # The steps are kept for `learn_batch`.
    elif rule.learns:
        if rule.forward:
            if rule.trains_final and not is_cut_off:
                steps[length].value = learn_final_board(net, rule, steps[length])
            # If the game was cut off, its last move has already completed one of these targets.
            for t in range(max(length - rule.span + int(is_cut_off), 0), length):
                learn_forward(net, rule, steps, t, length)
        else:
            learn_backward(net, rule, search, steps, scratch)
        remember_stage_entries(net, rule, steps)

    game.board = next_start(net, rule, game, steps)
    game.length = game.score = game.overflow_tile = 0


@numba_inline
def _start_episode(
    net: np.record, rule: np.record, game: np.record, seed: int, number: int, row: int
) -> None:
    seed_game(game, seed, TRAINING if rule.learns else TESTING, number)
    game.board = spawn(net, u64(0), random_bits(game))
    game.board = spawn(net, game.board, random_bits(game))
    if rule.start_count:
        take_start(rule, game, number)
    game.episode = net.hook_episode = number
    game.row = row
    game.start = game.carousel_stage = 0


@entry_point
def play_games(
    net: np.record,
    rule: np.record,
    search: np.record,
    games: Structs,
    prepared: Structs,
    levels: Levels,
    trajectories: Structs,
    counters: Counters,
    seed: int,
    first: int,
    alphas: NDArray[f32],
    results: Structs,
) -> None:
    """Play episodes until none is left. Several threads may call this at once.

    Args:
        net: The network.
        rule: How to learn, if at all.
        search: How to choose moves.
        games: A GAME for each game in flight. Where no game changes the weights, several take turns, so
            that one moves while the weights of another arrive from memory.
        prepared: The CANDIDATES for the next move of each of those games.
        levels: Scratch space for a search.
        trajectories: Rows of STEP: one for each game in flight, or in a batch one for each episode.
        counters: NEXT_GAME and the other counters that the threads share.
        seed: The run's seed.
        first: The number of the first episode within the run.
        alphas: For each episode, the learning rate of a single weight.
        results: Gets the RESULT of each episode.
    """
    in_flight = len(games)
    turn = -1
    while in_flight:
        turn = turn + 1 if turn + 1 < len(games) else 0
        game, candidates = games[turn], prepared[turn]
        if game.board:
            steps = trajectories[game.row, game.start :]
            if game.length + 2 >= len(steps):
                atomic_add(counters, OUT_OF_ROOM, 1)
                return
            if net.failed_hook or (search.is_slow and atomic_add(counters, ABANDON, 0)):
                return
            if candidates.legal and not game.overflow_tile and not is_stopped(rule, game):
                make_move(net, rule, search, game, steps, candidates, levels)
            else:
                atomic_add(counters, MOVES_LEFT, -game.length)
                end_game(net, rule, search, game, steps, results[game.number], levels[0])
        elif game.number >= 0:
            has_moves_left = atomic_add(counters, MOVES_LEFT, 0) > 0
            game.number = atomic_add(counters, NEXT_GAME, 1) if has_moves_left else len(results)
            if game.number < len(results):
                row = game.number if rule.batch > 1 else turn
                _start_episode(net, rule, game, seed, first + game.number, row)
                rule.alpha = alphas[game.number]
            else:
                game.number = -1
                in_flight -= 1
        if game.board:
            board = downgraded_view(search, game.board)
            prepare_moves(net, board, stage_of(net, board), candidates)


@entry_point
def learn_batch(
    net: np.record,
    rule: np.record,
    search: np.record,
    trajectories: Structs,
    first: int,
    alphas: NDArray[f32],
    scratch: np.record,
) -> None:
    """Learn from a batch of episodes that `play_games` has played, in their order."""
    for number in range(len(alphas)):
        rule.alpha = alphas[number]
        net.hook_episode = first + number
        steps = trajectories[number]
        while steps[0].length:
            learn_backward(net, rule, search, steps, scratch)
            remember_stage_entries(net, rule, steps)
            steps = steps[steps[0].length + 1 :]  # The episode's next part-game.
