"""Where part-games start. They are extra training games that begin in the middle of a game.

A network sees few boards from late in a game, because most games end before. Four methods give it more:

    restart      After a game, play on from its middle board.
    carousel     After a game, play from a board that once entered each later stage.
    late start   Now and then, play from a made-up board whose large tiles were doubled.
    rewind       After a game, play on for a while from several of its last boards, where it went wrong.

With the key `starts`, an episode's first game begins late too. `late_boards.py` collects its boards.
"""

import numpy as np
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import tiles_present, upgrade
from td2048.engine.machine.jit import compiled, entry_point, llvm_inline
from td2048.engine.machine.scalars import uint64s_at
from td2048.engine.network.values import banks_per_stage, stage_of
from td2048.engine.rng import WHETHER_LATE, WHICH_BOARD, random_bits, random_fraction, side_random
from td2048.engine.rules import Trajectory
from td2048.engine.search import downgraded_view
from td2048.engine.structs import CAROUSEL_BOARDS

_FEWEST_MOVES_TO_RESTART = 10


@llvm_inline
def _carousel_address(rule: np.record, stage: int) -> int:
    """Where a stage's carousel is: the count of boards that have entered it, and then the latest of them."""
    return rule.carousel_address + 8 * stage * (1 + CAROUSEL_BOARDS)


@compiled
def remember_stage_entries(net: np.record, rule: np.record, steps: Trajectory) -> None:
    """Add to the carousel each board with which this game entered a stage. It replaces the oldest one."""
    if not rule.carousel:
        return
    banks = banks_per_stage(net)
    for t in range(1, steps[0].length):
        stage = steps[t].bank // banks
        if stage > steps[t - 1].bank // banks:
            carousel = uint64s_at(_carousel_address(rule, stage))
            carousel[u64(1) + carousel[0] % u64(CAROUSEL_BOARDS)] = steps[t].state
            carousel[0] += u64(1)


@compiled
def late_board(rule: np.record, game: np.record, steps: Trajectory) -> u64:
    """With probability `late_starts`, an upgraded board from the second half of this game; otherwise 0."""
    board = u64(0)
    if side_random(game, WHETHER_LATE) < rule.late_starts:
        half = game.length // 2
        t = half + int(side_random(game, WHICH_BOARD) * (game.length - half))
        while t >= 0 and not board:  # If a board cannot be upgraded, the one before it is tried.
            board = upgrade(steps[t].state)
            t -= 1
    return board


@compiled
def _next_full_start(net: np.record, rule: np.record, game: np.record, steps: Trajectory) -> u64:
    """The first board of the next part-game that is played to its end, or 0 if there is none."""
    if rule.restart and game.length >= _FEWEST_MOVES_TO_RESTART:
        return steps[game.length // 2].state
    while rule.carousel and game.carousel_stage + 1 < net.stages:
        game.carousel_stage += 1
        carousel = uint64s_at(_carousel_address(rule, game.carousel_stage))
        if carousel[0]:
            kept_boards = min(carousel[0], u64(CAROUSEL_BOARDS))
            return carousel[u64(1) + random_bits(game) % kept_boards]
    board = game.late_board
    game.late_board = u64(0)
    return board


@compiled
def next_start(net: np.record, rule: np.record, game: np.record, steps: Trajectory) -> u64:
    """The first board of the episode's next part-game, or 0 if the episode is over."""
    if not game.is_rewind:  # The rewinds overwrite this game's steps, so all that follows it is chosen now.
        game.after_rewinds = _next_full_start(net, rule, game, steps)
        game.rewinds_left = rule.rewinds if game.length else 0
        for rewind in range(game.rewinds_left):
            moves_back = 1 + int(random_fraction(game) * min(rule.rewind_moves, game.length))
            game.rewind_boards[rewind] = steps[game.length - moves_back].state
    game.is_rewind = game.rewinds_left > 0
    if not game.is_rewind:
        return game.after_rewinds
    game.rewinds_left -= 1
    return game.rewind_boards[game.rewinds_left]


@compiled
def take_start(rule: np.record, game: np.record, number: int) -> None:
    """Begin an episode with a board of the pool, and its points. The episodes take those in turn."""
    start = uint64s_at(rule.starts_address + 16 * (number % rule.start_count))
    game.board = start[0]
    game.score = np.int64(start[1])


@entry_point
def first_bank(net: np.record, search: np.record, starts: NDArray[np.uint64]) -> int:
    """The first bank of the earliest stage in which games from these boards begin.

    A game can fall back from there: 8192 and 4096 may open a stage, and later become two tiles of 8192. If the
    earlier stage learned from such boards alone, it would forget how to play all its others.
    """
    stage = net.stages
    for board in starts:
        stage = min(stage, stage_of(net, downgraded_view(search, board)))
    return stage * banks_per_stage(net)


@compiled
def _arrives(rule: np.record, game: np.record) -> bool:
    """Whether a game has got to where boards are being collected. If so, its board and its points are noted."""
    if not game.length or tiles_present(game.board) < rule.stops_at:
        return False
    end = uint64s_at(rule.ends_address + 16 * game.number)
    end[0] = game.board
    end[1] = u64(game.score)
    return True


@llvm_inline
def is_stopped(rule: np.record, game: np.record) -> bool:
    """Whether a game ends although it has a legal move: as a rewind, or because its board is collected."""
    if game.is_rewind:
        return bool(game.length >= rule.rewind_moves)
    return bool(rule.stops_at and _arrives(rule, game))
