"""The argument `net`, by which an idea or a player asks about boards. `engine/probe.py` gives the answers."""

import inspect
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import overload_method, register_jitable
from numpy.typing import NDArray

from td2048.engine.machine.scalars import call_hook, structs_at, uint64s_at
from td2048.engine.probe import MOVE_VALUES, PROBE, RANDOM, SLIDE, SPAWN, START, VALUE
from td2048.engine.structs import CLOCK, MAX_DEPTH

Board = NDArray[np.int64]

_probe_at = structs_at(PROBE, 1)
_clock_at = structs_at(CLOCK, 1)

_BAD_BOARD = "a board is a flat array with an exponent from 0 to 15 for each cell"
_BAD_DEPTH = f"the depth is a whole number from 1 to {MAX_DEPTH}"


@register_jitable
def _ask(probe: np.record, question: int, argument: int) -> None:
    if probe.abandon and uint64s_at(probe.abandon)[0]:
        raise RuntimeError("the game was abandoned")
    probe.question = question
    probe.argument = argument
    call_hook(probe.answer, probe)
    if probe.has_failed:
        raise RuntimeError("the idea's reward or feature failed on this board")


@register_jitable
def _probe_with(address: int, board: Board) -> np.record:
    probe = _probe_at(address)[0]
    if board.ndim != 1 or len(board) != probe.cells:
        raise ValueError(_BAD_BOARD)
    bits = np.uint64(0)
    for cell, exponent in enumerate(board.flat):
        if not 0 <= exponent <= 15 or exponent != int(exponent):
            raise ValueError(_BAD_BOARD)
        bits |= np.uint64(exponent) << np.uint64(4 * cell)
    probe.board = bits
    return probe


@register_jitable
def _board_of(probe: np.record) -> Board:
    board = np.empty(probe.cells, np.int64)
    for cell in range(probe.cells):
        board[cell] = (probe.board >> np.uint64(4 * cell)) & np.uint64(15)
    return board


def _value(self: Any, board: Any) -> Any:
    probe = _probe_with(self.address, board)
    _ask(probe, VALUE, 1)
    return np.float32(probe.number)


def _move_values(self: Any, board: Any, depth: Any = 1) -> Any:
    if not 1 <= depth <= MAX_DEPTH or depth != int(depth):
        raise ValueError(_BAD_DEPTH)
    probe = _probe_with(self.address, board)
    _ask(probe, MOVE_VALUES, int(depth))
    move_values = np.empty(4, np.float32)
    for move in range(4):
        move_values[move] = probe.move_values[move]
    return move_values


def _slide(self: Any, board: Any, move: Any) -> Any:
    if not 0 <= move <= 3 or move != int(move):
        raise ValueError("a move is 0 to 3, for up, right, down and left")
    probe = _probe_with(self.address, board)
    _ask(probe, SLIDE, int(move))
    return _board_of(probe), int(probe.number)


def _spawn(self: Any, board: Any) -> Any:
    probe = _probe_with(self.address, board)
    if board.all():
        raise ValueError("a new tile needs an empty cell, but this board is full")
    _ask(probe, SPAWN, 0)
    return _board_of(probe)


def _random(self: Any) -> Any:
    probe = _probe_at(self.address)[0]
    _ask(probe, RANDOM, 0)
    return probe.number


class Net(NamedTuple):
    """The network as it is now. docs/ideas.md explains its methods, which work both compiled and in Python."""

    address: int  # Of its probe.


def _add_method(name: str, function: Any) -> None:
    compiled = numba.njit(function)

    def from_python(self: Net, *arguments: Any, **keywords: Any) -> Any:
        arrays = (np.asarray(each) if isinstance(each, list) else each for each in arguments)
        return compiled(self, *arrays, **keywords)

    def choose(self: Any, *_: Any, **__: Any) -> Any:
        return function if self.instance_class is Net else None

    choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    setattr(Net, name, from_python)
    overload_method(types.BaseNamedTuple, name)(choose)


for _function in (_value, _move_values, _slide, _spawn, _random):
    _add_method(_function.__name__.removeprefix("_"), _function)

NET_TYPE = numba.typeof(Net(0))


@numba.njit
def restart_random(address: int, seed: int, episode: int, place: int, board: np.uint64) -> None:
    """Start the random numbers of one call of a function. So they are the same in a resumed or threaded run."""
    probe = _probe_at(address)[0]
    probe.start[0], probe.start[1], probe.start[2] = seed, episode, place
    probe.board = board
    probe.question = START
    call_hook(probe.answer, probe)


@numba.njit
def game_and_progress(clock_address: int, episode: int) -> tuple[int, float]:
    """The arguments `game` and `progress` of an episode, as `schedule` gets them."""
    clock = _clock_at(clock_address)[0]
    game = episode - clock.games_before
    return game, game / clock.episodes if clock.episodes else clock.progress
