"""A learning curve from another program's log, and the hints that only the user can give about such a file."""

import array
import functools
import hashlib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from td2048.config.parsers import Parser, checked_argument, choice, optional, text, whole
from td2048.foreign.game_counts import place_rows
from td2048.foreign.log_checks import Place, require_possible_blocks
from td2048.storage.block_summaries import Columns, block_starts, summarise_blocks

Row = dict[str, float]
Lines = Iterable[tuple[int, str]]  # Each with its number.

NUMBER_PATTERN = r"\d{1,15}(?:\.\d{0,20})?(?:[eE][+-]?\d{1,2})?"
LOGGED_TILES = [2**exponent for exponent in range(10, 17)]
# What a logger or a progress bar puts before each line: a time, a level, or the bar itself.
_PREFIX = re.compile(
    r"(?:\[(?:[-\d:.,/ TZs]|INFO|DEBUG){0,60}\]|"
    r"\d{4}[-/]\d\d[-/]\d\dT?|\d\d:\d\d:\d\d[.,\d]{0,10}Z?|(?:INFO|DEBUG)(?::\w*:)?|"
    r".{0,60}?\d%\|[^]]{0,300}\]|[-|:\s])+"
)
_ROUNDING = 0.16  # What three percentages with one decimal may be off by, together.


@dataclass(frozen=True)
class Hints:
    """What the user has said about the logs. `td2048.load_runs` explains each."""

    games_per_line: int | None = None
    column: str | None = None
    by: str | None = None
    line: str | None = None
    counts: str | None = None

    @classmethod
    def of(
        cls, given: Mapping[str, Any], check: Callable[[str, Any, Parser], Any] = checked_argument
    ) -> "Hints":
        """From the flags or the arguments of those names. `check` words the refusal of a bad value."""
        parsers = {"games_per_line": whole(1, 10**9), "counts": choice("resumed", "continued")}
        return cls(
            **{
                name: check(name, given[name], optional(parsers.get(name, text)))
                for name in cls.__annotations__
            }
        )


def without_prefix(line: str) -> str:
    """A line without the time, the level or the progress bar before it."""
    return line[found.end() :] if (found := _PREFIX.match(line)) else line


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
    # For each rate that it gives, whether each scored game counts.
    reached: Columns = field(default_factory=dict)
    test: Row | None = None  # The summary of its test games.
    seed: str | None = None  # If the file has a column of seeds.
    player: str | None = None  # Its value in the column of --by.
    assumptions: list[str] = field(default_factory=list)  # The first says what was read as what.

    @classmethod
    def of_blocks(
        cls,
        rows: Columns,
        place: Place,
        hints: Hints,
        merges: bool,
        games_per_row: int | None = None,
        usual_block: int = 1,
    ) -> "Log":
        """From rows of means, whose column `episode` is the log's own count of games."""
        require_possible_blocks(rows, place)
        counted = np.flatnonzero(rows["episode"] > 0)
        placed = place_rows(
            rows["episode"][counted],
            lambda row: place(int(counted[row])),
            hints.counts,
            games_per_row,
            usual_block,
        )
        kept = (
            slice(None) if len(counted) == placed.kept.sum() == len(rows["episode"]) else counted[placed.kept]
        )
        blocks = {name: values[kept] for name, values in rows.items()}
        blocks |= {"episode": placed.episodes, "games": placed.games}
        at_zero = ["its line of game 0 is left out"] if len(counted) < len(rows["episode"]) else []
        return cls(blocks, merges, assumptions=[*placed.assumptions, *at_zero])

    @classmethod
    def of_games(
        cls, scores: NDArray[Any], counts: NDArray[Any] | None, reached: Columns, place: Place, hints: Hints
    ) -> "Log":
        """From the score of each game, and its number if the log gives that."""
        if counts is None or (counts[0] == 1 and (np.diff(counts) == 1).all()):
            return cls(scores=scores, reached=reached)
        placed = place_rows(counts, place, hints.counts, games_per_row=1)
        reached = {rate: values[placed.kept] for rate, values in reached.items()}
        return cls(None, False, scores[placed.kept], placed.episodes, reached, assumptions=placed.assumptions)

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
        for rate, reached in self.reached.items():
            columns[rate] = np.add.reduceat(reached, starts, dtype=float) / columns["games"]
        ends = starts + columns["games"]
        return {"episode": ends if self.episodes is None else self.episodes[ends - 1], **columns}

    def keep_only_blocks(self, size: int) -> None:
        """Give up its single games, so that many long logs need little memory. Its digest stays."""
        if self.scores is not None and self.digest:
            self.blocks, self.scores, self.episodes, self.reached = self.in_blocks(size), None, None, {}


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
