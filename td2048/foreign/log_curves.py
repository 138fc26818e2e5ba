"""A learning curve from another program's log, and the hints that only the user can give about such a file."""

import array
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.config.parsers import Parser, checked_argument, whole
from td2048.foreign.game_counts import place_rows
from td2048.storage.block_summaries import Columns, block_starts, summarise_blocks

Row = dict[str, float]

NUMBER_PATTERN = r"\d{1,15}(?:\.\d{0,20})?(?:[eE][+-]?\d{1,2})?"
TILES = [2**exponent for exponent in range(10, 17)]


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file of scores."""

    games_per_line: int | None = None  # Each number is the mean of so many games.
    column: str | None = None  # The scores' heading, or their column counted from 1.

    @classmethod
    def of(
        cls, games_per_line: Any, column: Any, check: Callable[[str, Any, Parser], Any] = checked_argument
    ) -> "Hints":
        """`check` words the refusal of a bad value: as one of a Python argument, or of a flag."""
        games = None if games_per_line is None else check("games_per_line", games_per_line, whole(1, 10**9))
        return cls(games, None if column is None else str(column))


class Rows:
    """Collects the rows of a log, in far less memory than a dict for each would take."""

    _NAMES = ("episode", "games", "max_score", "mean_score", *(f"win_{tile}" for tile in TILES))

    def __init__(self) -> None:
        self._values = array.array("d")

    def add(self, row: Row) -> None:
        """Add a row. The values that it lacks are NaN."""
        self._values.extend([row.get(name, math.nan) for name in self._NAMES])

    def columns(self) -> Columns:
        """All rows so far, as an array for each value."""
        return dict(
            zip(self._NAMES, np.frombuffer(self._values).reshape(-1, len(self._NAMES)).T, strict=True)
        )


@dataclass
class Log:
    """One run from another program's file. It has `blocks` of training games, or the `scores` of each."""

    blocks: Columns | None = None
    merges: bool = False  # Whether its blocks are meant to be merged into larger ones.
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
        """How many games were trained."""
        episodes = self.blocks["episode"] if self.blocks else self.episodes
        if episodes is None:
            return 0 if self.scores is None else len(self.scores)
        return int(episodes[-1]) if len(episodes) else 0

    def in_blocks(self, size: int) -> Columns:
        """Its single games summarised in blocks of this size; or its own blocks, whatever their size."""
        if self.scores is None:
            return self.blocks or {}
        if self.episodes is None:
            starts = np.arange(0, len(self.scores), size)
        else:
            starts = block_starts(self.episodes, size)
        columns = summarise_blocks(self.scores, None, starts)
        ends = starts + columns["games"]
        return {"episode": ends if self.episodes is None else self.episodes[ends - 1], **columns}


def as_fraction(percent: float) -> float:
    """14.6 gives 0.146, without the noise of a float in its last digits."""
    return round(percent / 100, 10)


def win_rates(percent_reaching: dict[int, float]) -> Row:
    """The win rate of each tile, from a log's table of the percent of games that reached some tiles.

    The table has no line for a tile on which no game ended. Its rate is then that of the next higher tile.
    """
    rates = {}
    for tile in TILES:
        higher = [listed for listed in percent_reaching if listed >= tile]
        rates[f"win_{tile}"] = as_fraction(percent_reaching[min(higher)]) if higher else 0.0
    return rates
