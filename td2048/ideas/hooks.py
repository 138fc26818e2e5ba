"""Hooks: the wrappers through which kernels call an idea's functions.

Kernels call a hook by its address, so a new idea never has them compiled again. A hook finds its arguments
in the fields `hook_...` of the struct `net`, and leaves its result there.

Compiled code cannot raise an error through a kernel. So if the idea's function raises, or returns something
unusable, the hook only notes its arguments. `failures.py` then finds the line.
"""

import functools
import math
from collections.abc import Callable, Collection
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import register_jitable
from numpy import float32 as f32
from numpy.typing import NDArray

from td2048.engine.machine.scalars import floats_at
from td2048.engine.network.tables import Hooks, Tables
from td2048.engine.structs import (
    CHOOSE_HOOK,
    FEATURE_HOOK,
    HOOKS,
    NET,
    PLAY_HOOK,
    REWARD_HOOK,
    STEP_HOOK,
    TARGET_HOOK,
)
from td2048.ideas.compilation import compile_function
from td2048.ideas.failures import mistake_behind
from td2048.ideas.idea_file import ARGUMENTS, Function, Idea, named_arguments
from td2048.ideas.net import Net, game_and_progress, restart_random
from td2048.ideas.plain_functions import PlainFunctions

Hook = Callable[[np.record], None]

_HOOK_SIGNATURE = types.void(numba.from_dtype(NET))
_DIVERGED = 1e18  # If a function is given more than this, the weights are to blame for its result.


def attach(idea: Idea, tables: Tables) -> None:
    """Make a network play and learn by an idea's functions."""
    tables.hooks = _cached_hooks(idea, math.prod(tables.architecture.board))


def player_hook(player: Idea | None, tables: Tables) -> Hooks | None:
    """The hook through which test games call a player's `play`, if there is a player."""
    return _cached_hooks(player, math.prod(tables.architecture.board)) if player else None


def require_compilable(idea: Idea) -> None:
    """Raise InputError now if any of an idea's functions could not be used in a run."""
    for kind, function in idea.functions_by_kind():
        if kind == "schedule":
            PlainFunctions(idea, 0).factors(np.zeros(1, int), np.zeros(1))
        elif kind != "edit":
            compile_function(idea, kind, function)


@register_jitable(inline="always")
def _board_as_array(net: np.record, cell_count: int) -> NDArray[np.int64]:
    for cell in range(16):
        net.hook_cells[cell] = (net.hook_board >> np.uint64(4 * cell)) & np.uint64(15)
    return net.hook_cells[:cell_count]


@register_jitable(inline="always")
def _note_failure(net: np.record, hook: int, arguments: tuple[float, ...]) -> None:
    """Only the first failure is kept."""
    if not net.failed_hook:
        net.failed_hook = 1 + hook
        net.failed_board = net.hook_board
        net.failed_episode = net.hook_episode
        net.failed_t = net.hook_t
        for position in range(len(arguments)):
            net.failed_arguments[position] = arguments[position]


def _named_arguments(asked: Collection[str], hook: int, cell_count: int) -> Function:
    """A function that gives a hook `board`, `game`, `progress` and `net`. It prepares only those that are asked for."""
    asks_for_board, asks_for_net = "board" in asked, "net" in asked
    asks_for_clock = "game" in asked or "progress" in asked
    hook_count = len(HOOKS)

    @register_jitable(inline="always")
    def named_arguments(net: np.record) -> tuple[Any, ...]:
        board = _board_as_array(net, cell_count) if asks_for_board else net.hook_cells[:0]
        game, progress = game_and_progress(net.clock, net.hook_episode) if asks_for_clock else (0, 0.0)
        if asks_for_net:
            restart_random(
                net.probe, net.seed, net.hook_episode, hook_count * net.hook_t + hook, net.hook_board
            )
        return board, game, progress, Net(net.probe)

    return named_arguments


def _reward_hook(reward: Function, cell_count: int) -> Hook:
    def hook(net: np.record) -> None:
        arguments = (int(net.hook_points), _board_as_array(net, cell_count))
        try:
            net.hook_value = f32(reward(arguments))
        except Exception:
            net.hook_value = f32(np.nan)
        if not np.isfinite(net.hook_value):
            _note_failure(net, REWARD_HOOK, (net.hook_points,))
            net.hook_value = 0

    return hook


def _target_hook(target: Function, named: Function) -> Hook:
    def hook(net: np.record) -> None:
        numbers = (net.hook_reward, net.hook_v_next, net.hook_g_next)
        arguments = (*numbers, *named(net), net.hook_r_before)
        try:
            net.hook_value = f32(target(arguments))
        except Exception:
            net.hook_value = f32(np.nan)
        if not np.isfinite(net.hook_value) and abs(net.hook_v_next) + abs(net.hook_g_next) < _DIVERGED:
            _note_failure(net, TARGET_HOOK, (*numbers, net.hook_r_before))
            net.hook_value = 0

    return hook


def _step_hook(step: Function, named: Function, memory_floats: int) -> Hook:
    def hook(net: np.record) -> None:
        plain_change = net.hook_change
        bank_start = net.hook_bank * net.bank_size
        _, game, progress, _ = named(net)
        uses_memory = False
        for read in range(net.reads):
            slot = np.int64(net.slots[read])
            address = net.memory + 4 * memory_floats * (bank_start + slot)
            memory = numba.carray(floats_at(address), memory_floats)
            arguments = (plain_change, memory, game, progress)
            try:
                change = f32(step(arguments)) if slot != net.spare else f32(0)
            except Exception:
                change = f32(np.nan)
            if not np.isfinite(change) and abs(plain_change) < _DIVERGED and not net.failed_hook:
                _note_failure(net, STEP_HOOK, (plain_change,))
                for position in range(memory_floats):
                    net.failed_arguments[1 + position] = memory[position]
            net.changes[read] = change
            for position in range(memory_floats):
                uses_memory |= memory[position] != 0
        net.uses_running_total = uses_memory

    return hook


@register_jitable(inline="always")
def _take_move(net: np.record, hook: int, move: int) -> None:
    if 0 <= move < 4 and (net.hook_legal >> move) & 1:
        net.hook_move = move
    elif not net.failed_hook:
        _note_failure(net, hook, (net.hook_q[0], net.hook_q[1], net.hook_q[2], net.hook_q[3]))
        net.failed_arguments[4] = net.hook_random
        net.failed_arguments[5] = net.hook_legal


def _choose_hook(choose: Function, named: Function) -> Hook:
    def hook(net: np.record) -> None:
        arguments = (net.hook_q[:], net.hook_random, *named(net))
        try:
            move = np.int64(choose(arguments))
        except Exception:
            move = np.int64(-1)
        _take_move(net, CHOOSE_HOOK, move)

    return hook


def _play_hook(play: Function, named: Function) -> Hook:
    def hook(net: np.record) -> None:
        board, _, _, network = named(net)
        arguments = (board, network)
        try:
            move = np.int64(play(arguments))
        except Exception:
            move = np.int64(-1)
        _take_move(net, PLAY_HOOK, move)

    return hook


def _feature_hook(feature: Function, cell_count: int, size: int, from_end: int, later_features: Any) -> Hook:
    """The features are a board's last reads. Each hook adds its index to its own slot, and calls the next."""

    def hook(net: np.record) -> None:
        arguments = (_board_as_array(net, cell_count),)
        try:
            index = np.int64(feature(arguments))
        except Exception:
            index = np.int64(-1)
        if 0 <= index < size:
            net.slots[net.reads - from_end] += index
        else:
            _note_failure(net, FEATURE_HOOK, (0.0,))
        later_features(net)

    return hook


@numba.njit
def _no_more_features(net: np.record) -> None:
    pass


class _IdeaHooks(Hooks):
    def __init__(self, idea: Idea, cell_count: int) -> None:
        self._idea = idea
        self._cell_count = cell_count
        makers: dict[str, Callable[..., Hook]] = {
            "reward": lambda reward, _: _reward_hook(reward, cell_count),
            "target": _target_hook,
            "step": functools.partial(_step_hook, memory_floats=idea.memory),
            "choose": _choose_hook,
            "play": _play_hook,
        }
        hooks = {}
        for kind in makers.keys() & idea.functions.keys():
            asked = ARGUMENTS[kind] if kind == "play" else named_arguments(idea.functions[kind])
            named = _named_arguments(asked, HOOKS.index(kind), cell_count)
            hooks[kind] = makers[kind](compile_function(idea, kind, idea.functions[kind]), named)
            self.asks_for_net |= "net" in asked
        for from_end, feature in enumerate(reversed(idea.features), 1):
            later = numba.njit(hooks["feature"]) if "feature" in hooks else _no_more_features
            size = feature.feature_size  # type: ignore[attr-defined]
            hooks["feature"] = _feature_hook(
                compile_function(idea, "feature", feature), cell_count, size, from_end, later
            )
        self._compiled = {kind: numba.cfunc(_HOOK_SIGNATURE)(hook) for kind, hook in hooks.items()}
        self.addresses = [self._compiled[kind].address if kind in hooks else 0 for kind in HOOKS]

    def raise_failure(self, net: np.void) -> None:
        if net["failed_hook"]:
            raise mistake_behind(self._idea, net, self._cell_count)


_cached_hooks = functools.lru_cache(maxsize=16)(_IdeaHooks)
