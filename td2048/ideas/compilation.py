"""Compiling an idea's functions with numba, and explaining in one line why that fails."""

import dataclasses
import functools
import inspect
import re
import warnings
from types import FunctionType
from typing import Any

import numba
from numba import types
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import register_jitable

from td2048.errors import InputError
from td2048.ideas.idea_file import NAMED_ARGUMENTS, Function, Idea
from td2048.ideas.net import NET_TYPE

_BOARD = types.Array(types.int64, 1, "C", readonly=True)
_FLOATS = types.float32[::1]
_ARGUMENT_TYPES = {
    "reward": (types.int64, _BOARD),
    "target": (types.float32,) * 3,
    "step": (types.float32, _FLOATS),
    "choose": (_FLOATS, types.float64),
    "feature": (_BOARD,),
    "play": (_BOARD, NET_TYPE),
}
_NAMED_TYPES = {
    "board": _BOARD,
    "game": types.int64,
    "progress": types.float64,
    "net": NET_TYPE,
    "r_before": types.float32,
}


def compile_function(idea: Idea, kind: str, function: Function) -> Function:
    """Compile one function of an idea, with the values of its settings built in.

    The result takes one tuple: the ARGUMENTS of its kind, and then all its NAMED_ARGUMENTS.

    Raises:
        InputError: If numba cannot compile it, or it returns the wrong type.
    """
    settings, plain = idea.settings_of(function), _ARGUMENT_TYPES[kind]
    others = list(inspect.signature(function).parameters)[len(plain) :]
    kinds = [numba.typeof(settings[name]) if name in settings else _NAMED_TYPES[name] for name in others]
    # Only the types of the settings matter here, so a sweep over their values compiles once.
    compiled = _compile(dataclasses.replace(idea, params=()), kind, function, (*plain, *kinds))
    words = [f"given[{place}]" for place in range(len(plain))]
    for name in others:
        is_setting = name in settings
        words.append(
            f"setting_{name}" if is_setting else f"given[{len(plain) + NAMED_ARGUMENTS[kind].index(name)}]"
        )
    names = {"function": compiled} | {f"setting_{name}": value for name, value in settings.items()}
    return register_jitable(eval(f"lambda given: function({', '.join(words)})", names))


@functools.cache
def _compile(idea: Idea, kind: str, function: Function, argument_types: tuple[Any, ...]) -> Function:
    code = function.__code__
    # Hooks pass all arguments by position, also those that were declared keyword-only.
    positional = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    copy = FunctionType(
        positional, _globals_with_compiled_helpers(function), None, None, function.__closure__
    )
    compiled = numba.njit(boundscheck=True)(copy)
    try:
        with warnings.catch_warnings(action="ignore"):
            compiled.compile(argument_types)
    except (NumbaError, UnsupportedBytecodeError) as error:
        raise _explained(idea, function, error) from None
    compiled.disable_compile()

    result = compiled.nopython_signatures[0].return_type
    if kind in ("choose", "feature", "play"):
        wanted, allowed = "a whole number", (types.Boolean, types.Integer)
    else:
        wanted, allowed = "a number", (types.Integer, types.Float)
    if not isinstance(result, allowed):
        reason = f"{function.__name__} must return {wanted} on every path, not {result}"
        raise idea.mistake(code.co_firstlineno, reason)
    return compiled


def _globals_with_compiled_helpers(function: Function) -> dict[str, Any]:
    """The function's globals, with the other functions of its file compiled too, so that it can call them."""
    names = dict(function.__globals__)
    for name, value in function.__globals__.items():
        helper = getattr(value, "py_func", value)
        if inspect.isfunction(helper) and helper.__globals__ is function.__globals__:
            copy = FunctionType(helper.__code__, names, name, helper.__defaults__, helper.__closure__)
            names[name] = numba.njit(boundscheck=True)(copy)
    return names


def _explained(idea: Idea, function: Function, error: Exception) -> InputError:
    """Shorten numba's error, which runs to pages, to its cause and the line of the idea's file."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # Without colours.
    complaints = [
        line.strip() for line in text.splitlines() if line.strip() and "Failed in nopython" not in line
    ]
    about_names = [line for line in complaints if re.search("Untyped global|NameError|Unknown attr", line)]
    missing_operation = re.search(r">>> (\w+\(.*\))", text)
    if "LOAD_BUILD_CLASS" in text or "<class 'type'>" in text:
        reason = "classes cannot be compiled. Keep the fields in lists or arrays, as examples/mcts.py does"
    elif about_names:
        reason = about_names[0]
    elif missing_operation and "setitem(readonly" in text:
        reason = "the board is read-only"
    elif missing_operation:
        reason = f"it has no {missing_operation[1]}"
    else:
        reason = complaints[0]

    line: int | None = function.__code__.co_firstlineno
    if unknown_name := re.search(r"name '(\w+)'", about_names[0] if about_names else reason):
        line = idea.line_of(unknown_name[1])
    elif innermost := re.search(rf'{re.escape(idea.name)}(?:", line |:| \()(\d+)', text):
        line = int(innermost[1])
    return idea.mistake(line, f"numba cannot compile {function.__name__}: {reason[:200]}")
