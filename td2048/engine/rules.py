"""Learning rules: TD(0), TD(lambda) and n-step TD, each backward or forward.

In every mode a game is a trajectory of boards x_t, with a reward r_t between x_t and x_(t+1). A rule
computes a target G_t for each board, and `td_update` moves the board's value V(x_t) towards it. After the
last board comes the value 0, or with final_board=trained the value of the final board. In a game that was
cut off, the value of the next board stands in for the rest.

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

from td2048.engine.machine.jit import compiled, llvm_inline, numba_inline
from td2048.engine.machine.scalars import call_hook
from td2048.engine.network.values import (
    banks_per_stage,
    locate_all,
    locate_and_look_ahead,
    located_value,
    value,
)
from td2048.engine.optimizers import prefetch_update, update_weights, value_after_update
from td2048.engine.policy import best_move, call_evaluate_moves, call_prepare_moves, find_moves
from td2048.engine.search import downgraded_view
from td2048.engine.structs import TARGET_HOOK, Q

Trajectory = NDArray[np.void]  # The time steps of one game, each a structs.STEP.

_PREFETCH_DISTANCE = 2  # Time steps between prefetching a board's weights and updating them.


@dataclass(frozen=True)
class Rule:
    """How to learn. Kernels get it as the struct `rule`, which also has the current `alpha`.

    A run fills each field from the attribute of its config that has the same name.
    """

    forward: bool = False  # Learn after each move, not after the game.
    lam: float = 0.0
    span: int = 1  # The n of n-step TD, or the steps after which a forward lambda-return is cut off.
    follows_best: bool = False  # next_move=best
    trains_final: bool = False  # final_board=trained
    restart: bool = False
    carousel: bool = False
    epsilon: float = 0.0
    late_starts: float = 0.0
    rewinds: int = 0
    rewind_moves: int = 0
    batch: int = 1


@llvm_inline
def lambda_return(r_t: f32, v_next: f32, g_next: f32, lam: f32, gamma: f32) -> f32:
    """The target of TD(lambda): G_t = r_t + gamma ((1 - lambda) V(x_(t+1)) + lambda G_(t+1)).

    Lambda 0 gives TD(0), and lambda 1 gives Monte Carlo.
    """
    return r_t + gamma * ((f32(1) - lam) * v_next + lam * g_next)


@llvm_inline
def n_step_return(steps: Trajectory, t: int, end: int, v_end: f32, gamma: f32) -> f32:
    """The target of n-step TD: the discounted rewards from step t up to step `end`, plus the value there."""
    g = v_end
    for later in range(end - 1, t - 1, -1):
        g = steps[later].reward + gamma * g
    return g


@llvm_inline
def idea_return(net: np.record, steps: Trajectory, t: int, r_t: f32, v_next: f32, g_next: f32) -> f32:
    """The target that the function `target` of an idea gives."""
    net.hook_board = steps[t].board
    net.hook_t = t
    net.hook_r_before = steps[t - 1].reward if t else f32(0)
    net.hook_reward = r_t
    net.hook_v_next = net.gamma * v_next
    net.hook_g_next = net.gamma * g_next
    call_hook(net.hooks[TARGET_HOOK], net)
    return net.hook_value


@numba_inline
def td_update(net: np.record, rule: np.record, x_t: np.record, target: f32) -> None:
    """V(x_t) += alpha (target - V(x_t)), for a board that has just been located."""
    board, bank = x_t.board, x_t.bank
    if bank < rule.first_bank:
        net.uses_running_total = 0
        return
    change = rule.alpha * (target - located_value(net, bank))
    update_weights(net, board, bank, change)
    if not np.isfinite(change):
        rule.diverged = 1


@compiled
def target_value(net: np.record, board: u64, stage: int, scratch: np.record) -> f32:
    """The value that a target takes for a later board: V(board), or in q mode its largest legal Q."""
    if net.mode != Q:
        return value(net, board, stage)
    call_prepare_moves(net, board, stage, scratch)
    call_evaluate_moves(net, scratch)
    return scratch.q[best_move(scratch)]


@compiled
def best_next_move(net: np.record, search: np.record, step: np.record, scratch: np.record) -> tuple[f32, f32]:
    """The reward and the afterstate's value of the move that the network would now choose at a step of a game."""
    seen = downgraded_view(search, step.state)
    call_prepare_moves(net, seen, step.bank, scratch)
    call_evaluate_moves(net, scratch)
    move = best_move(scratch)
    v_best = scratch.values[move]
    if seen != step.state:  # Rewards are those of the real game.
        find_moves(net, step.state, scratch)
    return scratch.rewards[move], v_best


@compiled
def learn_final_board(net: np.record, rule: np.record, final: np.record) -> f32:
    """Move the value of a game's final board towards 0, and return the new one."""
    locate_all(net, final.board)
    td_update(net, rule, final, f32(0))
    return value_after_update(net, final.bank)


@compiled
def learn_backward(
    net: np.record, rule: np.record, search: np.record, steps: Trajectory, scratch: np.record
) -> None:
    """Learn from a finished game, last board first. So each target uses values that were just updated."""
    span, lam, gamma = rule.span, rule.lam, net.gamma
    length = steps[0].length
    last = steps[length]
    g_t = f32(0)
    v_next = f32(0)  # The value of the board that lies `span` steps after x_t.
    if last.is_cut_off:
        g_t = v_next = target_value(net, last.board, last.bank // banks_per_stage(net), scratch)
    elif rule.trains_final:
        v_next = learn_final_board(net, rule, last)
    for t in range(length - 1, -1, -1):
        x_t = steps[t]
        if rule.prefetches and t >= _PREFETCH_DISTANCE:
            upcoming = steps[t - _PREFETCH_DISTANCE]
            prefetch_update(net, upcoming.board, upcoming.bank)

        r_t = x_t.reward
        if rule.follows_best and t + 1 < length:
            # The best move takes the place of the one that was played, and takes over that one's later errors.
            later_errors = g_t - v_next
            r_t, v_next = best_next_move(net, search, steps[t + 1], scratch)
            g_t = v_next + later_errors

        if span > 1:
            g_t = n_step_return(steps, t, min(t + span, length), v_next, gamma)
        elif lam:
            g_t = lambda_return(r_t, v_next, g_t, lam, gamma)
        elif net.hooks[TARGET_HOOK]:
            g_t = idea_return(net, steps, t, r_t, v_next, g_t)
        else:
            g_t = r_t + gamma * v_next  # TD(0)
        if rule.looks_ahead:
            upcoming = steps[max(t - 1, 0)]
            net.bank_ahead = upcoming.bank
            locate_and_look_ahead(net, x_t.board, upcoming.board)
        else:
            locate_all(net, x_t.board)
        td_update(net, rule, x_t, g_t)

        if span == 1 and net.mode != Q:
            v_next = located_value(net, x_t.bank) if rule.follows_best else value_after_update(net, x_t.bank)
        elif t - 1 + span < length or rule.trains_final or last.is_cut_off:
            later = steps[min(t - 1 + span, length)]
            v_next = target_value(net, later.board, later.bank // banks_per_stage(net), scratch)


@compiled
def learn_forward(net: np.record, rule: np.record, steps: Trajectory, t: int, end: int) -> None:
    """Update board t from the steps up to `end`, with the values that they had when they were reached."""
    g_t = steps[end].value
    if rule.lam == 0:
        g_t = n_step_return(steps, t, end, g_t, net.gamma)
    else:
        for later in range(end - 1, t - 1, -1):
            g_t = lambda_return(steps[later].reward, steps[later + 1].value, g_t, rule.lam, net.gamma)
    locate_all(net, steps[t].board)
    td_update(net, rule, steps[t], g_t)
