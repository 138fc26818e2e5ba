"""Solved boards, in the cache. They can be made again, so one that is damaged or newer counts as absent."""

import contextlib
import dataclasses
import math
import zipfile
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
    """Perfect play on a board. The counts are of reachable boards, up to symmetry."""

    board: str
    four_probability: float
    mean_score: float
    states: int
    afterstates: int


@dataclass(frozen=True)
class Values:
    """What perfect play expects to gain from each afterstate on. Each layer's boards are in order."""

    boards: NDArray[np.uint64]
    worths: NDArray[np.float32]
    ends: NDArray[np.int64]

    def layer(self, number: int) -> tuple[NDArray[np.uint64], NDArray[np.float32]]:
        part = slice(self.ends[number], self.ends[number + 1])
        return self.boards[part], self.worths[part]


def is_solvable(board: str) -> bool:
    return math.prod(board_size(board)) <= MOST_CELLS


def _file(board: str, four_probability: float, ending: str) -> Path:
    if (folder := cache_folder("solutions")) is None:
        raise FileNotFoundError
    return folder / f"{board}-{four_probability:.12g}{ending}"


def stored_solution(board: str, four_probability: float) -> Solution | None:
    try:
        stored = read_json(_file(board, four_probability, ".json"))
    except (InputError, OSError):
        return None
    return Solution(**{field.name: stored[field.name] for field in dataclasses.fields(Solution)})


def load_values(solution: Solution) -> Values | None:
    try:
        with _file(solution.board, solution.four_probability, ".npz").open("rb") as file:
            return Values(**np.load(file))  # Each member has a CRC-32.
    except (OSError, ValueError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile):
        return None


def save(solution: Solution, values: Values) -> None:
    """A full disk costs only the time to solve it again."""
    with contextlib.suppress(OSError):
        write_json(_file(solution.board, solution.four_probability, ".json"), dataclasses.asdict(solution))
        with replacing(_file(solution.board, solution.four_probability, ".npz")) as file:
            np.savez(file, **vars(values))
