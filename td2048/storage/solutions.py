"""Solved boards, which are kept in the cache. One whose files cannot be read is simply solved again."""

import contextlib
import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from td2048.config.parsers import board_size
from td2048.errors import InputError
from td2048.storage.atomic_files import replacing
from td2048.storage.checksums import read_json, write_json
from td2048.system import cache_folder

MOST_CELLS = 9


@dataclass(frozen=True)
class Solution:
    """What perfect play achieves on a small board. `td2048.solve` returns one.

    Attributes:
        board: The size of the board, such as "2x3".
        four_probability: The probability that a new tile is a 4.
        mean_score: The expected score of perfect play, over all starting boards.
        states: The number of states that a game can reach. Rotations and reflections count once.
        afterstates: The number of afterstates, counted in the same way.

    Example:
        >>> solution = td2048.solve("2x2")
        >>> solution.states, solution.afterstates
        (110, 67)
    """

    board: str
    four_probability: float
    mean_score: float
    states: int
    afterstates: int


@dataclass(frozen=True)
class PerfectValues:
    """For every afterstate, the points that perfect play can still expect to gain."""

    boards: NDArray[np.uint64]  # One layer after another, each of them sorted.
    values: NDArray[np.float32]
    layer_starts: NDArray[np.int64]

    def layer(self, number: int) -> tuple[NDArray[np.uint64], NDArray[np.float32]]:
        """The afterstates whose tiles sum to twice this number, and their values."""
        part = slice(self.layer_starts[number], self.layer_starts[number + 1])
        return self.boards[part], self.values[part]


def is_solvable(board: str) -> bool:
    """Whether a board such as "3x3" is small enough to solve."""
    return math.prod(board_size(board)) <= MOST_CELLS


def _file(board: str, four_probability: float, ending: str) -> Path:
    if (folder := cache_folder("solutions")) is None:
        raise FileNotFoundError
    return folder / f"{board}-{four_probability:.12g}{ending}"


def stored_solution(board: str, four_probability: float) -> Solution | None:
    """The solution from the cache, or None if that board has not been solved."""
    try:
        stored = read_json(_file(board, four_probability, ".json"))
    except (InputError, OSError):
        return None
    return Solution(**{field.name: stored[field.name] for field in dataclasses.fields(Solution)})


def load_values(solution: Solution) -> PerfectValues | None:
    """The values that go with a stored solution, or None if they are missing or fail their checksum."""
    try:
        with _file(solution.board, solution.four_probability, ".npz").open("rb") as file:
            stored = np.load(file)
            return PerfectValues(**stored)
    except Exception:  # Damage shows in many ways, and costs only a new solving.
        return None


def save(solution: Solution, perfect: PerfectValues) -> None:
    """Keep a solution in the cache. If that fails, the only cost is solving it again."""
    with contextlib.suppress(OSError):
        write_json(_file(solution.board, solution.four_probability, ".json"), dataclasses.asdict(solution))
        with replacing(_file(solution.board, solution.four_probability, ".npz")) as file:
            np.savez(file, **vars(perfect))
