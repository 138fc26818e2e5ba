"""Where the part-games of an episode start: restarts, the carousel, and late starts."""

import numpy as np
from numpy import uint64 as u64

from td2048.engine.board import upgrade
from td2048.engine.machine.jit import compiled, inlined
from td2048.engine.machine.scalars import longs_at
from td2048.engine.network.values import banks_per_stage
from td2048.engine.rng import WHETHER_LATE, WHICH_BOARD, aside, draw
from td2048.engine.rules import Steps
from td2048.engine.structs import CAROUSEL_BOARDS

_SHORTEST_RESTART = 10


@inlined
def _carousel_address(rule: np.record, stage: int) -> int:
    """A stage's count of entries so far, followed by the ring of its latest boards."""
    return rule.entries + 8 * stage * (1 + CAROUSEL_BOARDS)


@compiled
def remember_stage_entries(net: np.record, rule: np.record, steps: Steps) -> None:
    banks = banks_per_stage(net)
    for t in range(1, steps[0].length if rule.carousel else 0):
        stage = steps[t].bank // banks
        if stage > steps[t - 1].bank // banks:
            ring = longs_at(_carousel_address(rule, stage))
            ring[u64(1) + ring[0] % u64(CAROUSEL_BOARDS)] = steps[t].state
            ring[0] += u64(1)


@compiled
def late_board(rule: np.record, game: np.record, steps: Steps) -> u64:
    """With chance `late_starts`, a board from the second half of a whole game with its large tiles doubled."""
    board, half = u64(0), game.length // 2
    if aside(game, WHETHER_LATE) < rule.late_starts:
        t = half + int(aside(game, WHICH_BOARD) * (game.length - half))
        while t >= 0 and not board:  # A board without a gap gives way to the one before it.
            board, t = upgrade(steps[t].state), t - 1
    return board


@compiled
def next_start(net: np.record, rule: np.record, game: np.record, steps: Steps) -> u64:
    """The board of the episode's next part-game, or 0."""
    if rule.restart and game.length >= _SHORTEST_RESTART:
        return steps[game.length // 2].state
    while rule.carousel and game.turn + 1 < net.stages:
        game.turn += 1
        ring = longs_at(_carousel_address(rule, game.turn))
        if ring[0]:
            return ring[u64(1) + draw(game) % min(ring[0], u64(CAROUSEL_BOARDS))]
    board, game.late_board = game.late_board, u64(0)
    return board
