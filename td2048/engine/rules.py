"""Learning rules: the target that each board of a game is trained towards.

In every mode a game is a list of boards x_t, with a reward r_t between x_t and x_(t+1).
After the last board comes the value 0.

    mode        x_t                     r_t
    afterstate  the afterstate a_t      the reward of the next move
    state       the state s_t           the reward of move t
    q           s_t and its move        the reward of move t
"""

from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine.machine.compiling import compiled, inlined, spliced
from td2048.engine.policy import best_move, rate_board
from td2048.engine.records import Q
from td2048.engine.steps import adjust, adjusted_value, prefetch_update
from td2048.engine.values import banks_per_stage, locate_all, located_value, value

_PREFETCH_STEPS = 2


@dataclass(frozen=True)
class Rule:
    """How to learn. Kernels get it as `rule`. A run fills each field from its config's key of that name."""

    forward: bool = False
    lam: float = 0.0
    span: int = 1  # n of n-step TD, or the steps after which a forward lambda-return is cut off.
    restart: bool = False
    carousel: bool = False


@inlined
def lambda_return(r_t: f32, v_next: f32, g_next: f32, lam: f32) -> f32:
    """G_t of TD(lambda). Lambda 0 gives TD(0), r_t + v_next; lambda 1 gives Monte Carlo."""
    return r_t + ((f32(1) - lam) * v_next + lam * g_next)


@inlined
def n_step_return(game: np.record, t: int, end: int, v_end: f32) -> f32:
    """The rewards from step t to step `end`, plus the value there."""
    for later in range(end - 1, t - 1, -1):
        v_end += game.rewards[later]
    return v_end


@spliced
def td_update(net: np.record, rule: np.record, game: np.record, t: int, target: f32) -> None:
    """V(x_t) += alpha (target - V(x_t))"""
    board, bank = game.boards[t], game.banks[t]
    locate_all(net, board)
    step = rule.rate * (target - located_value(net, bank))
    adjust(net, board, bank, step)
    if not np.isfinite(step):
        rule.diverged = 1


@spliced
def target_value(net: np.record, board: u64, stage: int, options: np.record) -> f32:
    """V(board), or in q mode its largest legal Q."""
    if net.mode != Q:
        return value(net, board, stage)
    rate_board(net, board, stage, options)
    return options.worths[best_move(options)]


@spliced
def _current_value(net: np.record, game: np.record, options: np.record, t: int) -> f32:
    if t >= game.length:
        return f32(0)
    return target_value(net, game.boards[t], game.banks[t] // banks_per_stage(net), options)


@compiled
def learn_backward(net: np.record, rule: np.record, game: np.record, options: np.record) -> None:
    """Train a finished game from its last board to its first, each target on updated values."""
    g_t = v_next = f32(0)
    span, lam = rule.span, rule.lam
    for t in range(game.length - 1, -1, -1):
        if rule.prefetches and t >= _PREFETCH_STEPS:
            prefetch_update(net, game.boards[t - _PREFETCH_STEPS], game.banks[t - _PREFETCH_STEPS])
        if span > 1:
            g_t = n_step_return(game, t, min(t + span, game.length), v_next)
        elif lam:
            g_t = lambda_return(game.rewards[t], v_next, g_t, lam)
        else:
            g_t = game.rewards[t] + v_next  # TD(0)
        td_update(net, rule, game, t, g_t)
        if span == 1 and net.mode != Q:
            v_next = adjusted_value(net, game.banks[t])
        else:
            v_next = _current_value(net, game, options, t - 1 + span)


@compiled
def learn_forward(net: np.record, rule: np.record, game: np.record, t: int, end: int) -> None:
    """Train board t on the steps up to `end`, with the values they had when they were reached."""
    g_t = game.values[end]
    if rule.lam == 0:
        g_t = n_step_return(game, t, end, g_t)
    else:
        for later in range(end - 1, t - 1, -1):
            g_t = lambda_return(game.rewards[later], game.values[later + 1], g_t, rule.lam)
    td_update(net, rule, game, t, g_t)
