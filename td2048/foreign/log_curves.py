"""A learning curve from another program's file, and what only the user can say of that file."""

import array
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.config.parsers import Parser, argument, whole
from td2048.foreign.game_counts import place_rows

Row = dict[str, float]
Columns = dict[str, NDArray[Any]]

TILES = [2**exponent for exponent in range(10, 17)]
_MEANS = ["mean_score", *(f"win_{tile}" for tile in TILES)]


@dataclass(frozen=True)
class Hints:
    games_per_line: int | None = None  # Each number is the mean of so many games.
    column: str | None = None  # The scores' heading, or their column counted from 1.

    @classmethod
    def of(
        cls, games_per_line: Any, column: Any, check: Callable[[str, Any, Parser], Any] = argument
    ) -> "Hints":
        """`check` words the refusal of a bad value: as one of a Python argument, or of a flag."""
        games = None if games_per_line is None else check("games_per_line", games_per_line, whole(1, 10**9))
        return cls(games, None if column is None else str(column))


class Rows:
    """Collects the rows of a log, in far less memory than a dict for each would take."""

    _NAMES = ("episode", "games", "max_score", *_MEANS)

    def __init__(self) -> None:
        self._values = array.array("d")

    def add(self, row: Row) -> None:
        self._values.extend([row.get(name, math.nan) for name in self._NAMES])

    def columns(self) -> Columns:
        return dict(
            zip(self._NAMES, np.frombuffer(self._values).reshape(-1, len(self._NAMES)).T, strict=True)
        )


@dataclass
class Log:
    """One run from another program's file. It has `blocks` of training games, or the `scores` of each."""

    blocks: Columns | None = None
    merges: bool = False  # Whether its blocks may be merged into larger ones.
    scores: NDArray[Any] | None = None
    episodes: NDArray[Any] | None = None  # The number of each scored game, unless those are 1, 2, 3, ...
    test: Row | None = None  # The summary of its test games.
    assumptions: list[str] = field(default_factory=list)

    @classmethod
    def of_blocks(
        cls, rows: Columns, merges: bool, games_per_row: int | None = None, usual_block: int = 1
    ) -> "Log":
        """From rows of means, whose column `episode` is the log's own count of games."""
        counted = rows["episode"] > 0
        placed = place_rows(rows["episode"][counted], games_per_row, usual_block)
        kept = slice(None) if counted.all() and placed.kept.all() else np.flatnonzero(counted)[placed.kept]
        blocks = {name: values[kept] for name, values in rows.items()}
        blocks |= {"episode": placed.episodes, "games": placed.games}
        return cls(blocks, merges, assumptions=placed.assumptions)

    @classmethod
    def of_games(cls, scores: NDArray[Any], counts: NDArray[Any] | None) -> "Log":
        """From the score of each game, and its number if the log gives that."""
        if counts is None or (counts[0] == 1 and (np.diff(counts) == 1).all()):
            return cls(scores=scores)
        placed = place_rows(counts, games_per_row=1)
        return cls(scores=scores[placed.kept], episodes=placed.episodes, assumptions=placed.assumptions)

    @property
    def games(self) -> int:
        """How many were trained."""
        episodes = self.blocks["episode"] if self.blocks else self.episodes
        if episodes is None:
            return 0 if self.scores is None else len(self.scores)
        return int(episodes[-1]) if len(episodes) else 0

    def in_blocks(self, size: int) -> Columns:
        if self.scores is not None:
            return _blocks_of_games(self.scores, self.episodes, size)
        blocks = self.blocks or {}
        if not self.merges or not self.games:
            return blocks
        starts = _block_starts(blocks["episode"], size)
        games = np.add.reduceat(blocks["games"], starts)
        means = {
            name: (np.add.reduceat(blocks[name] * blocks["games"], starts) / games).round(10)
            for name in _MEANS
            if name in blocks
        }
        return {"episode": np.maximum.reduceat(blocks["episode"], starts), "games": games, **means}


def _block_starts(episodes: NDArray[Any], size: int) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff((episodes - 1) // size, prepend=-1))


def _blocks_of_games(scores: NDArray[Any], episodes: NDArray[Any] | None, size: int) -> Columns:
    starts = np.arange(0, len(scores), size) if episodes is None else _block_starts(episodes, size)
    parts, ends = np.split(scores, starts[1:]), np.append(starts[1:], len(scores))
    return {
        "episode": ends if episodes is None else episodes[ends - 1],
        "games": ends - starts,
        "mean_score": np.array([part.mean(dtype=float) for part in parts]),
        "max_score": np.array([part.max() for part in parts]),
        "sd_score": np.array([part.std(dtype=float, ddof=1) if len(part) > 1 else 0 for part in parts]),
    }
