"""A learning curve from another program's log, and the hints that only the user can give about such a file."""

import array
import functools
import hashlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from td2048.config.parsers import Parser, checked_argument, whole
from td2048.foreign.game_counts import place_rows
from td2048.foreign.log_checks import Place, require_one_series, require_possible_blocks
from td2048.storage.block_summaries import Columns, block_starts, summarise_blocks

Row = dict[str, float]
Lines = Iterable[tuple[int, str]]  # Each with its number.

NUMBER_PATTERN = r"\d{1,15}(?:\.\d{0,20})?(?:[eE][+-]?\d{1,2})?"
LOGGED_TILES = [2**exponent for exponent in range(10, 17)]
_ROUNDING = 0.16  # What three percentages with one decimal may be off by, together.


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

    _NAMES = (
        "line",
        "episode",
        "games",
        "max_score",
        "mean_score",
        *(f"win_{tile}" for tile in LOGGED_TILES),
    )

    def __init__(self) -> None:
        self._values = array.array("d")

    def add(self, row: Row) -> None:
        """Add a row. The values that it lacks are NaN."""
        self._values.extend([row.get(name, math.nan) for name in self._NAMES])

    def place(self, row: int) -> str:
        """Where a row stands in the file."""
        return f"line {self._values[row * len(self._NAMES)]:.0f}"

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
    seed: str | None = None  # If the file has a column of seeds.
    assumptions: list[str] = field(default_factory=list)

    @classmethod
    def of_blocks(
        cls, rows: Columns, place: Place, merges: bool, games_per_row: int | None = None, usual_block: int = 1
    ) -> "Log":
        """From rows of means, whose column `episode` is the log's own count of games."""
        require_possible_blocks(rows, place)
        require_one_series(rows["episode"], place)
        counted = rows["episode"] > 0
        placed = place_rows(rows["episode"][counted], games_per_row, usual_block)
        kept = slice(None) if counted.all() and placed.kept.all() else np.flatnonzero(counted)[placed.kept]
        blocks = {name: values[kept] for name, values in rows.items()}
        blocks |= {"episode": placed.episodes, "games": placed.games}
        return cls(blocks, merges, assumptions=placed.assumptions)

    @classmethod
    def of_games(cls, scores: NDArray[Any], counts: NDArray[Any] | None, place: Place) -> "Log":
        """From the score of each game, and its number if the log gives that."""
        if counts is None or (counts[0] == 1 and (np.diff(counts) == 1).all()):
            return cls(scores=scores)
        require_one_series(counts, place)
        placed = place_rows(counts, games_per_row=1)
        return cls(scores=scores[placed.kept], episodes=placed.episodes, assumptions=placed.assumptions)

    @property
    def games(self) -> int:
        """How many games were trained."""
        episodes = self.blocks["episode"] if self.blocks else self.episodes
        if episodes is None:
            return 0 if self.scores is None else len(self.scores)
        return int(episodes[-1]) if len(episodes) else 0

    @functools.cached_property
    def digest(self) -> str:
        """A hash of all its numbers, which is the same for a copy, however that was saved."""
        digest = hashlib.sha256(repr(self.test).encode())
        for values in (*(self.blocks or {}).values(), self.scores, self.episodes):
            digest.update(b"" if values is None else np.ascontiguousarray(values).data)
        return digest.hexdigest()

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


class Shares(NamedTuple):
    """A line of a log's table of tiles: the percent of games that reached the tile, and that ended on it."""

    reached: float
    ended: float


def win_rates(table: dict[int, Shares]) -> Row:
    """The win rates that such a table gives.

    A table has no line for a tile on which no game ended, but some programs leave out other lines too. So a tile
    without a line has the rate of the next higher one only if the lines account for all games that got that far.
    """
    rates = {}
    for tile in LOGGED_TILES:
        below = max((listed for listed in table if listed < tile), default=None)
        above = min((listed for listed in table if listed >= tile), default=None)
        went_on = 100 if below is None else table[below].reached - table[below].ended
        reached = 0 if above is None else table[above].reached
        if above == tile or abs(went_on - reached) <= (_ROUNDING if below and above else 0):
            rates[f"win_{tile}"] = as_fraction(reached)
    return rates
