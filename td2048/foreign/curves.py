"""A learning curve from another program's file, and what only the user can say of that file."""

import array
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.config.parsing import option, whole

Row = dict[str, float]
Columns = dict[str, NDArray[Any]]

TILES = [2**exponent for exponent in range(10, 17)]
_MEANS = ["mean_score", *(f"win_{tile}" for tile in TILES)]
_NAMES = ["episode", "games", "max_score", *_MEANS]


@dataclass(frozen=True)
class Hints:
    games_per_line: int | None = None  # Each number is the mean of so many games.
    column: str | None = None  # The scores' heading, or their column counted from 1.

    @classmethod
    def of(cls, games_per_line: Any, column: Any) -> "Hints":
        games = None if games_per_line is None else option("games-per-line", games_per_line, whole(1, 10**9))
        return cls(games, None if column is None else str(column))


@dataclass
class Log:
    """Blocks of training games, or the score of each; and the summary of the test games, if it has any."""

    merges: bool = False  # Whether its blocks may be merged into larger ones.
    scores: NDArray[Any] | None = None
    test: Row | None = None
    games: int = 0
    _blocks: "array.array[float]" = field(default_factory=lambda: array.array("d"))

    def add(self, row: Row) -> None:
        if row["games"] > 0:
            self._blocks.extend([row.get(name, math.nan) for name in _NAMES])
            self.games = int(row["episode"])

    def in_blocks(self, size: int) -> Columns:
        if self.scores is not None:
            return _blocks_of_games(self.scores, size)
        blocks = dict(zip(_NAMES, np.frombuffer(self._blocks).reshape(-1, len(_NAMES)).T, strict=True))
        if not self.merges or not self.games:
            return blocks
        starts = np.flatnonzero(np.diff((blocks["episode"] - 1) // size, prepend=-1))
        games = np.add.reduceat(blocks["games"], starts)
        means = {
            name: (np.add.reduceat(blocks[name] * blocks["games"], starts) / games).round(10)
            for name in _MEANS
        }
        return {"episode": np.maximum.reduceat(blocks["episode"], starts), "games": games, **means}


def _blocks_of_games(scores: NDArray[Any], size: int) -> Columns:
    parts = [scores[start : start + size] for start in range(0, len(scores), size)]
    return {
        "episode": np.cumsum(list(map(len, parts))),
        "games": np.array(list(map(len, parts))),
        "mean_score": np.array([part.mean(dtype=float) for part in parts]),
        "max_score": np.array([part.max() for part in parts]),
        "sd_score": np.array([part.std(dtype=float, ddof=1) if len(part) > 1 else 0 for part in parts]),
    }
