"""An idea's functions as the hooks that kernels call by address, so that no kernel is compiled again.

A hook finds its arguments in the thread's record. If the function raises, or gives what the engine cannot use,
the hook notes that there and does nothing more; `check` then finds the line by calling it in plain Python.
"""

import functools
import inspect
import math
import re
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import register_jitable
from numpy import float32 as f32
from numpy.typing import NDArray

from td2048.engine.machine.scalars import floats_at
from td2048.engine.network.tables import Hooks, Tables
from td2048.engine.structs import CHOOSE, FEATURE, HOOKS, MOVES, NET, REWARD, STEP_RULE, TARGET
from td2048.errors import InputError
from td2048.ideas.idea_file import ARGUMENTS, Function, Idea

_BOARD = types.Array(types.int64, 1, "C", readonly=True)
_FLOATS = types.float32[::1]
_TYPES = {
    "reward": (types.int64, _BOARD),
    "target": (types.float32,) * 3,
    "step": (types.float32, _FLOATS),
    "choose": (_FLOATS, types.float64),
    "feature": (_BOARD,),
}
_HOOK = types.void(numba.from_dtype(NET))

Hook = Callable[[np.record], None]


@register_jitable(inline="always")
def _cells(net: np.record, count: int) -> NDArray[np.int64]:
    for cell in range(16):
        net.cells[cell] = net.board >> np.uint64(4 * cell) & np.uint64(15)
    return net.cells[:count]


@register_jitable(inline="always")
def _fail(net: np.record, hook: int) -> None:
    if not net.failure:
        net.failure, net.failed_board = 1 + hook, net.board
        for at in range(4):
            net.failed_numbers[at] = net.worths[at] if hook == CHOOSE else net.numbers[at]
        net.failed_numbers[4] = net.numbers[0]


def _reward_hook(call: Function, settings: tuple[Any, ...], cells: int) -> Hook:
    def hook(net: np.record) -> None:
        board = _cells(net, cells)
        arguments = (int(net.numbers[0]), board, *settings)
        try:
            result = f32(call(*arguments))
        except Exception:
            result = f32(np.nan)
        if np.isfinite(result):
            net.numbers[0] = result
        else:
            _fail(net, REWARD)

    return hook


def _target_hook(call: Function, settings: tuple[Any, ...]) -> Hook:
    def hook(net: np.record) -> None:
        r, v_next, g_next = f32(net.numbers[0]), f32(net.numbers[1]), f32(net.numbers[2])
        arguments = (r, v_next, g_next, *settings)
        try:
            result = f32(call(*arguments))
        except Exception:
            result = f32(np.nan)
        # Beyond this bound it is the weights that have diverged.
        if np.isfinite(result) or not abs(v_next) + abs(g_next) < 1e18:
            net.numbers[0] = result
        else:
            _fail(net, TARGET)

    return hook


def _step_hook(call: Function, settings: tuple[Any, ...], width: int) -> Hook:
    def hook(net: np.record) -> None:
        step, first, remembers = f32(net.numbers[0]), np.int64(net.numbers[1]) * net.bank_size, False
        for read in range(net.reads):
            slot, change = np.int64(net.slots[read]), f32(0)
            memory = numba.carray(floats_at(net.memory + 4 * width * (first + slot)), width)
            arguments = (step, memory, *settings)
            try:
                change = f32(call(*arguments)) if slot != net.spare else change
            except Exception:
                change = f32(np.nan)
            if not np.isfinite(change) and abs(step) < 1e18 and not net.failure:
                _fail(net, STEP_RULE)
                for at in range(width):
                    net.failed_numbers[1 + at] = memory[at]
            net.changes[read] = change
            for at in range(width):
                remembers |= memory[at] != 0
        net.counts_each_step = remembers

    return hook


def _choose_hook(call: Function, settings: tuple[Any, ...]) -> Hook:
    def hook(net: np.record) -> None:
        arguments = (net.worths[:], net.numbers[0], *settings)
        try:
            move = np.int64(call(*arguments))
        except Exception:
            move = np.int64(-1)
        if 0 <= move < 4 and np.int64(net.numbers[1]) >> move & 1:
            net.numbers[0] = move
        else:
            _fail(net, CHOOSE)

    return hook


def _feature_hook(
    call: Function, settings: tuple[Any, ...], cells: int, size: int, back: int, rest: Any
) -> Hook:
    """Fill in the slot that lies `back` from the end, and go on to the next feature."""

    def hook(net: np.record) -> None:
        board = _cells(net, cells)
        arguments = (board, *settings)
        try:
            index = np.int64(call(*arguments))
        except Exception:
            index = np.int64(-1)
        if 0 <= index < size:
            net.slots[net.reads - back] += index
        else:
            _fail(net, FEATURE)
        rest(net)

    return hook


@numba.njit
def _nothing(net: np.record) -> None:
    pass


def _explained(idea: Idea, function: Function, error: Exception) -> InputError:
    """numba's pages as one line. Its innermost complaint comes first."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = re.findall(rf'{re.escape(idea.name)}(?:", line |:| \()(\d+)', text)
    said = [line.strip() for line in text.splitlines() if line.strip() and "Failed in nopython" not in line]
    cause = next((line for line in said if re.search("Untyped global|NameError|Unknown attr", line)), said[0])
    if found := re.search(r">>> (\w+\(.*\))", text):
        cause = "the board is read-only" if "setitem(readonly" in text else f"it has no {found[1]}"
        cause = next(
            (line for line in said if re.search("Untyped global|NameError|Unknown attr", line)), cause
        )
    unknown = re.search(r"name '(\w+)'", cause)
    line = (
        idea.line_of(unknown[1]) if unknown else int(lines[0]) if lines else function.__code__.co_firstlineno
    )
    return idea.mistake(line, f"numba cannot compile {function.__name__}: {cause[:200]}")


@functools.cache
def _jitted(idea: Idea, kind: str, function: Function, settings: tuple[Any, ...]) -> Function:
    """`settings` holds types. Helpers that it calls are compiled with it, and every index is checked."""
    code = function.__code__
    positional = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    names = dict(function.__globals__)
    for name, value in function.__globals__.items():
        helper = getattr(value, "py_func", value)
        if inspect.isfunction(helper) and helper.__globals__ is function.__globals__:
            copy = FunctionType(helper.__code__, names, name, helper.__defaults__, helper.__closure__)
            names[name] = numba.njit(boundscheck=True)(copy)
    jitted = numba.njit(boundscheck=True)(FunctionType(positional, names, None, None, function.__closure__))
    try:
        with warnings.catch_warnings(action="ignore"):
            jitted.compile((*_TYPES[kind], *settings))
    except (NumbaError, UnsupportedBytecodeError) as error:
        raise _explained(idea, function, error) from None
    jitted.disable_compile()
    result = jitted.nopython_signatures[0].return_type
    whole = kind in ("choose", "feature")
    if not isinstance(result, (types.Boolean, types.Integer) if whole else (types.Integer, types.Float)):
        wanted = "a whole number" if whole else "a number"
        raise idea.mistake(
            code.co_firstlineno, f"{function.__name__} must return {wanted} on every path, not {result}"
        )
    return jitted


def _prepared(idea: Idea, kind: str, function: Function) -> tuple[Function, tuple[Any, ...]]:
    settings = tuple(idea.settings_of(function).values())
    return _jitted(Idea(idea.name, idea.source), kind, function, tuple(map(numba.typeof, settings))), settings


def require_compilable(idea: Idea) -> None:
    for kind, function in [*idea.functions.items(), *(("feature", feature) for feature in idea.features)]:
        if kind == "schedule":
            schedule_factors(idea, np.zeros(1, int), np.zeros(1))
        else:
            _prepared(idea, kind, function)


def _call(idea: Idea, function: Function, *arguments: Any) -> Any:
    try:
        with np.errstate(all="ignore"):
            return function(*arguments, **idea.settings_of(function))
    except Exception as error:
        raise idea.mistake_from(error) from None


def schedule_factors(idea: Idea, games: NDArray[Any], spent: NDArray[Any]) -> NDArray[np.float64]:
    schedule = idea.functions["schedule"]
    settings = idea.settings_of(schedule)
    try:
        factors = [schedule(*each, **settings) for each in zip(games.tolist(), spent.tolist(), strict=True)]
    except Exception as error:
        raise idea.mistake_from(error) from None
    for game, factor in zip(games, factors, strict=True):
        if not isinstance(factor, int | float | np.number) or not 0 <= factor < math.inf:
            cause = f"schedule gave {factor} for game {game}, but a factor is a number from 0 up"
            raise idea.mistake(schedule.__code__.co_firstlineno, cause)
    return np.array(factors, float)


class _IdeaHooks(Hooks):
    def __init__(self, idea: Idea, cells: int) -> None:
        self._idea, self._cell_count = idea, cells
        makers: dict[str, Callable[..., Hook]] = {
            "reward": functools.partial(_reward_hook, cells=cells),
            "target": _target_hook,
            "step": functools.partial(_step_hook, width=idea.memory),
            "choose": _choose_hook,
        }
        hooks = {
            k: make(*_prepared(idea, k, idea.functions[k]))
            for k, make in makers.items()
            if k in idea.functions
        }
        for back, feature in enumerate(reversed(idea.features), 1):
            rest = numba.njit(hooks["feature"]) if "feature" in hooks else _nothing
            size = feature.feature_size  # type: ignore[attr-defined]
            hooks["feature"] = _feature_hook(*_prepared(idea, "feature", feature), cells, size, back, rest)
        self._compiled = {kind: numba.cfunc(_HOOK)(hook) for kind, hook in hooks.items()}
        self.addresses = [self._compiled[kind].address if kind in hooks else 0 for kind in HOOKS]

    def check(self, net: np.void) -> None:
        if not net["failure"]:
            return
        idea, kind, numbers = self._idea, HOOKS[net["failure"] - 1], net["failed_numbers"].astype(f32)
        board = np.array([int(net["failed_board"]) >> 4 * cell & 15 for cell in range(self._cell_count)])
        net["failure"] = 0
        arguments = {
            "reward": (int(numbers[0]) if kind == "reward" else 0, board),
            "target": tuple(numbers[:3]),
            "step": (numbers[0], numbers[1 : 1 + idea.memory]),
            "choose": (numbers[:4], float(net["failed_numbers"][4])),
            "feature": (board,),
        }[kind]
        given = ", ".join(
            f"{name}={np.array(v).tolist()}" for name, v in zip(ARGUMENTS[kind], arguments, strict=True)
        )
        for function in idea.features if kind == "feature" else [idea.functions[kind]]:
            result, line = _call(idea, function, *arguments), function.__code__.co_firstlineno
            size = getattr(function, "feature_size", 0)
            if kind == "feature" and not 0 <= result < size:
                raise idea.mistake(
                    line, f"{function.__name__} gave {result}, outside its table of {size}, for {given}"
                )
            if kind == "choose" and (not 0 <= result < len(MOVES) or numbers[result] == -np.inf):
                raise idea.mistake(line, f"choose gave {result}, which is an illegal move, for {given}")
        raise idea.mistake(line, f"{kind} divided by zero, or gave no finite or legal result, for {given}")


_hooks = functools.lru_cache(maxsize=16)(_IdeaHooks)


def attach(idea: Idea, tables: Tables) -> None:
    """Make a network play and learn by the idea."""
    tables.hooks = _hooks(idea, math.prod(tables.architecture.board))
