"""Placing the rows of a log by its own count of games.

The count is believed, so it decides how many games were trained, and how many each row is the mean of. What it
means if the count goes back, only the user knows.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from td2048.foreign.log_checks import Place

Counts = NDArray[np.int64]

MAX_COUNT = 10**11


@dataclass(frozen=True)
class Placement:
    """Where the rows of a log belong on a learning curve."""

    kept: NDArray[np.bool_]  # For each row: False if a later row replaced it.
    episodes: Counts  # For each kept row: the games trained when it was written.
    games: Counts  # For each kept row: the games that its values are the mean of.
    assumptions: list[str]  # What the log left open, and how it was settled.


def place_rows(
    counts: ArrayLike,
    place: Place,
    meaning: str | None,
    games_per_row: int | None = None,
    usual_block: int = 1,
) -> Placement:
    """Place each row of a log.

    Args:
        counts: Each row's count of games, from 1 up, in the order of the file.
        place: Says where a row stands in the file.
        meaning: What the user has said of a count that goes back: "resumed" or "continued".
        games_per_row: The games in each row, if that is known. Otherwise the steps of the count tell it.
        usual_block: The games in a row of this kind of log, for a first row that nothing else explains.

    Raises:
        ValueError: If a count is too large to be one of games, or goes back without a meaning.
    """
    if np.max(counts, initial=0) > MAX_COUNT:
        raise ValueError(f"counts up to {np.max(counts):g}, which cannot be a number of games")
    counts, assumptions = np.asarray(counts, np.int64), []
    goes_back = np.diff(counts, prepend=0) <= 0
    kept = np.ones(len(counts), bool)
    if goes_back.any():
        row = int(goes_back.argmax())
        if not meaning:
            raise ValueError(
                f"{place(row)}: the count of games goes back from {counts[row - 1]:,} to {counts[row]:,}. Give "
                "--counts resumed if later lines replace earlier ones, or --counts continued if the same network "
                "trained on. Separate runs need files of their own, or a column for --by"
            )
        if meaning == "resumed":  # A row stays if every later row has a higher count.
            kept[:-1] = counts[:-1] < np.minimum.accumulate(counts[::-1])[::-1][1:]
            assumptions.append(
                f"its count steps back to {counts[row]:,}, so later lines replace earlier ones"
            )
        else:
            assumptions.append("where its count starts again, the games are added to those before")

    counts = counts[kept]
    is_first = np.diff(counts, prepend=MAX_COUNT) <= 0
    steps = np.where(is_first, counts, np.diff(counts, prepend=0))
    games = (
        np.minimum(steps, games_per_row) if games_per_row else _games_in_rows(steps, is_first, usual_block)
    )
    if missing := int((steps - games).sum()):
        row = np.flatnonzero(steps > games)[0]
        assumptions.append(
            f"{missing:,} of its {steps.sum():,} games have no line; the line of game {counts[row]:,} "
            f"is taken to stand for {games[row]:,}"
        )
    return Placement(kept, np.cumsum(steps), games, assumptions)


def _games_in_rows(steps: Counts, is_first: NDArray[np.bool_], usual_block: int) -> Counts:
    """A row holds the games since the row before. A step longer than both of its neighbours is a gap."""
    inner_steps = np.where(is_first, 0, steps)
    following = np.append(inner_steps[1:], 0)
    preceding = np.where(is_first, 0, np.roll(steps, 1))
    after_late_start = np.roll(is_first, 1) & (preceding > steps)
    neighbours = np.maximum(following, np.where(after_late_start, steps, preceding))
    # A first row may follow games that have no line, so only later steps tell its size. But the last step of a log is
    # often short. So a first row with fewer than two after it, like a row without neighbours, may have the usual size.
    is_unexplained = is_first & (np.append(following[1:], 0) == 0) | (neighbours == 0)
    longest = np.where(is_unexplained, np.maximum(neighbours, usual_block), neighbours)
    if len(steps) > 3 and steps[-4] < steps[-3] < steps[-2]:  # Steps that keep growing leave no gap.
        longest[-1] = steps[-1]
    return np.array(np.minimum(steps, longest), np.int64)
