"""Hooks: the wrappers through which kernels call an idea's functions.

Kernels call a hook by its address, so a new idea never has them compiled again. A hook finds its arguments
in the fields `hook_...` of the struct `net`, and leaves its result there.

Compiled code cannot raise an error through a kernel. So if the idea's function raises, or returns something
unusable, the hook only notes its arguments. Python later calls the function with them, to name the line.
"""

import functools
import math
from collections.abc import Callable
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
    MOVES,
    NET,
    REWARD_HOOK,
    STEP_HOOK,
    TARGET_HOOK,
)
from td2048.ideas.compilation import compile_function
from td2048.ideas.idea_file import ARGUMENTS, Function, Idea

Hook = Callable[[np.record], None]
Settings = tuple[Any, ...]

_HOOK_SIGNATURE = types.void(numba.from_dtype(NET))
_DIVERGED = 1e18  # If a function is given more than this, the weights are to blame for its result.


def attach(idea: Idea, tables: Tables) -> None:
    """Make a network play and learn by an idea's functions."""
    tables.hooks = _cached_hooks(idea, math.prod(tables.architecture.board))


def require_compilable(idea: Idea) -> None:
    """Raise InputError now if any of an idea's functions could not be used in a run."""
    for kind, function in idea.functions_by_kind():
        if kind == "schedule":
            schedule_factors(idea, np.zeros(1, int), np.zeros(1))
        else:
            compile_function(idea, kind, function)


def schedule_factors(idea: Idea, games: NDArray[Any], progress: NDArray[Any]) -> NDArray[np.float64]:
    """Call an idea's `schedule` for each game. It runs once a game, so it needs no compiling and no hook."""
    schedule = idea.functions["schedule"]
    settings = idea.settings_of(schedule)
    try:
        factors = [
            schedule(*each, **settings) for each in zip(games.tolist(), progress.tolist(), strict=True)
        ]
    except Exception as error:
        raise idea.mistake_from(error) from None
    for game, factor in zip(games, factors, strict=True):
        if not isinstance(factor, int | float | np.number) or not 0 <= factor < math.inf:
            reason = f"schedule gave {factor} for game {game}, but a factor is a number from 0 up"
            raise idea.mistake(schedule.__code__.co_firstlineno, reason)
    return np.array(factors, float)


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
        for position in range(len(arguments)):
            net.failed_arguments[position] = arguments[position]


def _reward_hook(reward: Function, settings: Settings, cell_count: int) -> Hook:
    def hook(net: np.record) -> None:
        board = _board_as_array(net, cell_count)
        arguments = (int(net.hook_points), board, *settings)
        try:
            net.hook_value = f32(reward(*arguments))
        except Exception:
            net.hook_value = f32(np.nan)
        if not np.isfinite(net.hook_value):
            _note_failure(net, REWARD_HOOK, (net.hook_points,))
            net.hook_value = 0

    return hook


def _target_hook(target: Function, settings: Settings) -> Hook:
    def hook(net: np.record) -> None:
        numbers = (net.hook_reward, net.hook_v_next, net.hook_g_next)
        arguments = (*numbers, *settings)
        try:
            net.hook_value = f32(target(*arguments))
        except Exception:
            net.hook_value = f32(np.nan)
        if not np.isfinite(net.hook_value) and abs(net.hook_v_next) + abs(net.hook_g_next) < _DIVERGED:
            _note_failure(net, TARGET_HOOK, numbers)
            net.hook_value = 0

    return hook


def _step_hook(step: Function, settings: Settings, memory_floats: int) -> Hook:
    def hook(net: np.record) -> None:
        plain_change = net.hook_change
        bank_start = net.hook_bank * net.bank_size
        uses_memory = False
        for read in range(net.reads):
            slot = np.int64(net.slots[read])
            address = net.memory + 4 * memory_floats * (bank_start + slot)
            memory = numba.carray(floats_at(address), memory_floats)
            arguments = (plain_change, memory, *settings)
            try:
                change = f32(step(*arguments)) if slot != net.spare else f32(0)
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


def _choose_hook(choose: Function, settings: Settings) -> Hook:
    def hook(net: np.record) -> None:
        q = net.hook_q[:]
        arguments = (q, net.hook_random, *settings)
        try:
            move = np.int64(choose(*arguments))
        except Exception:
            move = np.int64(-1)
        if 0 <= move < 4 and (net.hook_legal >> move) & 1:
            net.hook_move = move
        elif not net.failed_hook:
            _note_failure(net, CHOOSE_HOOK, (q[0], q[1], q[2], q[3]))
            net.failed_arguments[4] = net.hook_random

    return hook


def _feature_hook(
    feature: Function, settings: Settings, cell_count: int, size: int, from_end: int, later_features: Any
) -> Hook:
    """The features are a board's last reads. Each hook adds its index to its own slot, and calls the next."""

    def hook(net: np.record) -> None:
        board = _board_as_array(net, cell_count)
        arguments = (board, *settings)
        try:
            index = np.int64(feature(*arguments))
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
            "reward": functools.partial(_reward_hook, cell_count=cell_count),
            "target": _target_hook,
            "step": functools.partial(_step_hook, memory_floats=idea.memory),
            "choose": _choose_hook,
        }
        hooks = {}
        for kind in makers.keys() & idea.functions.keys():
            hooks[kind] = makers[kind](*compile_function(idea, kind, idea.functions[kind]))
        for from_end, feature in enumerate(reversed(idea.features), 1):
            later = numba.njit(hooks["feature"]) if "feature" in hooks else _no_more_features
            size = feature.feature_size  # type: ignore[attr-defined]
            compiled, settings = compile_function(idea, "feature", feature)
            hooks["feature"] = _feature_hook(compiled, settings, cell_count, size, from_end, later)
        self._compiled = {kind: numba.cfunc(_HOOK_SIGNATURE)(hook) for kind, hook in hooks.items()}
        self.addresses = [self._compiled[kind].address if kind in hooks else 0 for kind in HOOKS]

    def raise_failure(self, net: np.void) -> None:
        if not net["failed_hook"]:
            return
        idea, kind = self._idea, HOOKS[net["failed_hook"] - 1]
        net["failed_hook"] = 0
        arguments = self._failed_arguments(net, kind)
        named = zip(ARGUMENTS[kind], arguments, strict=True)
        given = ", ".join(f"{name}={np.array(value).tolist()}" for name, value in named)
        for function in idea.features if kind == "feature" else [idea.functions[kind]]:
            line = function.__code__.co_firstlineno
            try:
                with np.errstate(all="ignore"):
                    result = function(*arguments, **idea.settings_of(function))
            except Exception as error:
                raise idea.mistake_from(error) from None
            size = getattr(function, "feature_size", 0)
            if kind == "feature" and not 0 <= result < size:
                reason = f"{function.__name__} gave {result}, outside its table of {size}, for {given}"
                raise idea.mistake(line, reason)
            if kind == "choose" and (not 0 <= result < len(MOVES) or arguments[0][result] == -np.inf):
                raise idea.mistake(line, f"choose gave {result}, which is an illegal move, for {given}")
        raise idea.mistake(line, f"{kind} divided by zero, or gave no finite or legal result, for {given}")

    def _failed_arguments(self, net: np.void, kind: str) -> tuple[Any, ...]:
        numbers = net["failed_arguments"].astype(f32)
        board = np.array([(int(net["failed_board"]) >> (4 * cell)) & 15 for cell in range(self._cell_count)])
        if kind == "reward":
            return int(numbers[0]), board
        if kind == "target":
            return tuple(numbers[:3])
        if kind == "step":
            return numbers[0], numbers[1 : 1 + self._idea.memory]
        if kind == "choose":
            return numbers[:4], float(net["failed_arguments"][4])
        return (board,)


_cached_hooks = functools.lru_cache(maxsize=16)(_IdeaHooks)
