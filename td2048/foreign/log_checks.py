"""What keeps a misread log from giving wrong numbers without a word.

The readers of known programs hand the lines that they do not use to `Skipped`, and what any reader has read must be
possible in a game of 2048. Each check raises ValueError with the place and the cause.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.config.measures import RATES, tile_of
from td2048.storage.block_summaries import Columns
from td2048.units import counted

Place = Callable[[int], str]  # Says where the row with some index stands in the file, such as "line 7".

# A score with its name, a percentage that is no progress bar, or only numbers.
_LOOKS_LIKE_DATA = re.compile(
    r"(score|reward|return|mean|avg|average|local).{0,40}\d|\d ?%(?!\|)|^\W*\d[^a-z]*$", re.I
)
_FEWEST_TO_VARY = 5  # Rows.


class Skipped:
    """Counts the lines of a file that were not used."""

    def __init__(self) -> None:
        self._others = 0
        self._like_data = 0
        self._first = (0, "")

    def line(self, number: int, text: str) -> None:
        """A line that the reader does not understand, such as a title or one for debugging."""
        if _LOOKS_LIKE_DATA.search(text[:300]):
            self.data(number, text)
        elif text.strip():
            self._others += 1

    def data(self, number: int, text: str, lines: int = 1) -> None:
        """So many lines that certainly hold results, with the first of them."""
        self._first = min(self._first, (number, text)) if self._like_data else (number, text)
        self._like_data += lines

    @property
    def notes(self) -> list[str]:
        """What the user is told, if any of them looked like data."""
        if not self._like_data:
            return []
        number, text = self._first
        others = f", and {self._others:,} without results" if self._others else ""
        first = f"line {number}: {' '.join(text.split())[:60]!r}"
        return [
            f"td2048 skipped {counted(self._like_data, 'line')} that may hold results{others}, from {first}"
        ]


def _require(is_wrong: NDArray[np.bool_], place: Place, cause: Callable[[int], str]) -> None:
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise ValueError(f"{place(row)}: {cause(row)}")


def require_scores(scores: NDArray[Any], place: Place) -> None:
    """Scores are not negative, and vary. A column that is constant, or counts, was taken for them by mistake."""
    _require(
        ~np.isfinite(scores) | (scores < 0), place, lambda row: f"{scores[row]:g} is not a score of 2048"
    )
    if len(scores) < _FEWEST_TO_VARY:
        return
    if scores.min() == scores.max():
        raise ValueError(
            f"{place(0)}: this and every other score is {scores[0]:g}, so these cannot be the scores"
        )
    if scores[0] % 100 == 0 < scores[0] and (np.diff(scores[:1000]) == scores[0]).all():
        raise ValueError(f"counts in steps of {scores[0]:g} where the scores should be")


def require_possible_blocks(blocks: Columns, place: Place) -> None:
    """A mean is no more than its maximum, and the rates lie between 0 and 1 and fall as the tiles rise."""
    means, maxima = blocks["mean_score"], blocks.get("max_score", np.inf)
    require_scores(means, place)
    _require(means > maxima, place, lambda row: f"the mean {means[row]:g} is above the maximum")
    lowest = np.ones(len(means))
    for rate in filter(blocks.__contains__, RATES):
        cause = f"more games reach {tile_of(rate)} than were played, or than reach a smaller tile"
        _require(blocks[rate] > lowest, place, lambda _: cause)  # noqa: B023
        lowest = np.fmin(lowest, blocks[rate])
