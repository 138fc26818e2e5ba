"""The loop that plays a game, for training and testing in every mode."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import overflows, spawn, top_tile
from td2048.engine.chance import TESTING, TRAINING, draw, seed_game
from td2048.engine.machine import lanes
from td2048.engine.machine.compiling import compiled, entry_point, inlined, spliced
from td2048.engine.machine.lanes import Vector, spread_fourfold
from td2048.engine.machine.scalars import atomic_add, longs_at
from td2048.engine.machine.sliding import slide_all
from td2048.engine.policy import best_move, rate_by_search, rate_greedily
from td2048.engine.records import AFTERSTATE, CAROUSEL_BOARDS, Q
from td2048.engine.rules import learn_backward, learn_forward, target_value
from td2048.engine.values import banks_per_stage, stage_of

# The counters that the threads of one batch share.
NEXT_GAME, MOVES_LEFT, ABANDON = range(3)

_SHORTEST_RESTART = 10

Records = NDArray[np.void]
Counters = NDArray[np.int64]


@inlined
def spawn_all(options: np.record, random: u64, four_below: u64) -> None:
    """The next board after each move. The CPU does this while it waits for weights to arrive."""
    for move in range(4):
        options.nexts[move] = board = spawn(options.afters[move], random, four_below)
        lanes.store(options.next_cells, 8 * move, lanes.spread_cells(board))


@inlined
def next_board(options: np.record, move: int, cells: Vector) -> tuple[u64, Vector]:
    """One of those boards, and its cells."""
    return options.nexts[move], lanes.load_words(cells, options.next_cells, 8 * move)


@spliced
def _reach(net: np.record, rule: np.record, game: np.record, t: int, v_t: f32) -> None:
    """Forward updates: the value of step t completes the target of an earlier step."""
    game.values[t] = v_t
    if t >= rule.span:
        learn_forward(net, rule, game, t - rule.span, t)


@spliced
def play_game(
    net: np.record,
    rule: np.record,
    search: np.record,
    game: np.record,
    levels: Records,
    counters: Counters,
    board: u64,
) -> bool:
    """Play from `board` to the end and learn from it. Return False if the game was abandoned."""
    options, mode, forward = levels[0], net.mode, rule.forward
    searches = search.depth > 1 or search.downgrade > 0
    t = score = game.top_tile = 0
    cells = spread_fourfold(board)
    while True:
        afters = slide_all(cells, options)
        if not options.legal:
            break
        stage = stage_of(net, board)
        if forward and mode != AFTERSTATE:
            _reach(net, rule, game, t, target_value(net, board, stage, options))

        if not searches:
            rate_greedily(net, board, afters, stage, options)
        elif atomic_add(counters, ABANDON, 0):
            return False
        else:
            rate_by_search(net, search, levels, board)
        spawn_all(options, draw(game), net.four_below)
        move = best_move(options)
        after, reward = options.afters[move], options.rewards[move]

        game.states[t], game.banks[t] = board, 4 * stage + move if mode == Q else stage
        if mode == AFTERSTATE:
            game.boards[t], game.rewards[max(t - 1, 0)], game.rewards[t] = after, reward, 0
        else:
            game.boards[t], game.rewards[t] = board, reward
        if forward and mode == AFTERSTATE:
            _reach(net, rule, game, t, options.values[move])

        t, score = t + 1, score + int(reward)
        if overflows(board, after, reward):
            game.top_tile, board = 65536, after
            break
        board, cells = next_board(options, move, cells)

    game.states[t], game.values[t] = board, 0
    game.length, game.score, game.top_tile = t, score, max(game.top_tile, top_tile(board))
    if forward:
        for waiting in range(max(t - rule.span, 0), t):
            learn_forward(net, rule, game, waiting, t)
    elif rule.learns:
        learn_backward(net, rule, game, options)
    if rule.carousel:
        _remember_stage_entries(net, rule, game)
    return True


@inlined
def _carousel_address(rule: np.record, stage: int) -> int:
    """A stage's count of entries so far, followed by the ring of its latest boards."""
    return rule.entries + 8 * stage * (1 + CAROUSEL_BOARDS)


@compiled
def _remember_stage_entries(net: np.record, rule: np.record, game: np.record) -> None:
    banks = banks_per_stage(net)
    for t in range(1, game.length):
        stage = game.banks[t] // banks
        if stage > game.banks[t - 1] // banks:
            ring = longs_at(_carousel_address(rule, stage))
            ring[u64(1) + ring[0] % u64(CAROUSEL_BOARDS)] = game.states[t]
            ring[0] += u64(1)


@inlined
def _next_start(net: np.record, rule: np.record, game: np.record, stage: int) -> tuple[u64, int]:
    """The board of the episode's next part-game, or 0; and the last stage that has had its turn."""
    if rule.restart and game.length >= _SHORTEST_RESTART:
        return game.states[game.length // 2], stage
    while rule.carousel and stage + 1 < net.stages:
        stage += 1
        ring = longs_at(_carousel_address(rule, stage))
        if ring[0]:
            return ring[u64(1) + draw(game) % min(ring[0], u64(CAROUSEL_BOARDS))], stage
    return u64(0), stage


@entry_point
def play_batch(
    net: np.record,
    rule: np.record,
    search: np.record,
    game: np.record,
    levels: Records,
    counters: Counters,
    seed: int,
    first: int,
    rates: NDArray[f32],
    results: Records,
) -> None:
    """Play the games `first`, `first` + 1, ... into `results`, sharing them with other threads."""
    while atomic_add(counters, MOVES_LEFT, 0) > 0:
        number = atomic_add(counters, NEXT_GAME, 1)
        if number >= len(results):
            return
        rule.rate, result = rates[number], results[number]
        seed_game(game, seed, TRAINING if rule.learns else TESTING, first + number)
        board = spawn(spawn(u64(0), draw(game), net.four_below), draw(game), net.four_below)
        stage = 0
        while board:
            if not play_game(net, rule, search, game, levels, counters, board):
                return
            if result.moves:
                result.extra_moves += game.length
            else:
                result.score, result.top_tile, result.moves = game.score, game.top_tile, game.length
            atomic_add(counters, MOVES_LEFT, -game.length)
            board, stage = _next_start(net, rule, game, stage)
