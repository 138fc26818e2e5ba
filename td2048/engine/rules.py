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
from numpy.typing import NDArray

from td2048.engine.machine.jit import compiled, inlined, spliced
from td2048.engine.machine.scalars import call_with
from td2048.engine.network.values import banks_per_stage, locate_all, located_value, value
from td2048.engine.optimizers import adjust, adjusted_value, prefetch_update
from td2048.engine.policy import best_move, look_at, rate_seen
from td2048.engine.structs import TARGET, Q

Steps = NDArray[np.void]  # Of records.STEP: one game's.

_PREFETCH_STEPS = 2


@dataclass(frozen=True)
class Rule:
    """How to learn. Kernels get it as `rule`. A run fills each field from its config's key of that name."""

    forward: bool = False
    lam: float = 0.0
    span: int = 1  # n of n-step TD, or the steps after which a forward lambda-return is cut off.
    restart: bool = False
    carousel: bool = False
    epsilon: float = 0.0
    late_starts: float = 0.0
    batch: int = 1


@inlined
def lambda_return(r_t: f32, v_next: f32, g_next: f32, lam: f32, gamma: f32) -> f32:
    """G_t of TD(lambda). Lambda 0 gives TD(0), r_t + gamma v_next; lambda 1 gives Monte Carlo."""
    return r_t + gamma * ((f32(1) - lam) * v_next + lam * g_next)


@inlined
def n_step_return(steps: Steps, t: int, end: int, v_end: f32, gamma: f32) -> f32:
    """The rewards from step t to step `end`, plus the value there."""
    for later in range(end - 1, t - 1, -1):
        v_end = steps[later].reward + gamma * v_end
    return v_end


@inlined
def idea_return(net: np.record, r_t: f32, v_next: f32, g_next: f32) -> f32:
    net.numbers[0], net.numbers[1], net.numbers[2] = r_t, net.gamma * v_next, net.gamma * g_next
    call_with(net.hooks[TARGET], net)
    return f32(net.numbers[0])


@spliced
def td_update(net: np.record, rule: np.record, x_t: np.record, target: f32) -> None:
    """V(x_t) += alpha (target - V(x_t))"""
    board, bank = x_t.board, x_t.bank
    locate_all(net, board)
    step = rule.rate * (target - located_value(net, bank))
    adjust(net, board, bank, step)
    if not np.isfinite(step):
        rule.diverged = 1


@compiled
def target_value(net: np.record, board: u64, stage: int, scratch: np.record) -> f32:
    """V(board), or in q mode its largest legal Q."""
    if net.mode != Q:
        return value(net, board, stage)
    look_at(net, board, stage, scratch)
    rate_seen(net, scratch)
    return scratch.worths[best_move(scratch)]


@compiled
def learn_backward(net: np.record, rule: np.record, steps: Steps, scratch: np.record) -> None:
    """Train a finished game from its last board to its first, each target on updated values."""
    g_t = v_next = f32(0)
    span, lam, gamma, length = rule.span, rule.lam, net.gamma, steps[0].length
    for t in range(length - 1, -1, -1):
        x_t = steps[t]
        if rule.prefetches and t >= _PREFETCH_STEPS:
            prefetch_update(net, steps[t - _PREFETCH_STEPS].board, steps[t - _PREFETCH_STEPS].bank)
        if span > 1:
            g_t = n_step_return(steps, t, min(t + span, length), v_next, gamma)
        elif lam:
            g_t = lambda_return(x_t.reward, v_next, g_t, lam, gamma)
        elif net.hooks[TARGET]:
            g_t = idea_return(net, x_t.reward, v_next, g_t)
        else:
            g_t = x_t.reward + gamma * v_next  # TD(0)
        td_update(net, rule, x_t, g_t)
        if span == 1 and net.mode != Q:
            v_next = adjusted_value(net, x_t.bank)
        elif t - 1 + span < length:
            later = steps[t - 1 + span]
            v_next = target_value(net, later.board, later.bank // banks_per_stage(net), scratch)


@compiled
def learn_forward(net: np.record, rule: np.record, steps: Steps, t: int, end: int) -> None:
    """Train board t on the steps up to `end`, with the values they had when they were reached."""
    g_t = steps[end].value
    if rule.lam == 0:
        g_t = n_step_return(steps, t, end, g_t, net.gamma)
    else:
        for later in range(end - 1, t - 1, -1):
            g_t = lambda_return(steps[later].reward, steps[later + 1].value, g_t, rule.lam, net.gamma)
    td_update(net, rule, steps[t], g_t)
