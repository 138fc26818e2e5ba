"""Whether a lead is likely to last, as far as the training games can say.

Let L(x) be the logarithm of the ratio of two configurations' training scores near the length x, and T their full
length. If L goes on changing as it did from T/3 to T, then at 9T it is L(T) + 2 (L(T) - L(T/3)). The gap is closing if
that has the opposite sign to L(T), and the change is beyond noise. This is a caution, not a forecast.
"""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from td2048.config.key_names import BUDGET_KEYS, split_key
from td2048.config.measures import SCORE
from td2048.deciding.configurations import Configuration
from td2048.deciding.differences import CHANCE_OF_ERROR, Verdict, difference
from td2048.deciding.samples import Sample, mean_of

# The training games that count as near T/3 and near T, as fractions of T. Each is the last fifth up to there.
STRETCHES = ((0.8 / 3, 1 / 3), (0.8, 1.0))


class Trend(StrEnum):
    """What becomes of the gap between two configurations."""

    CLOSING = "closing"
    HOLDING = "holding"


class Gap(NamedTuple):
    """The trend, and the ratio of the two training scores a third of the way and at the end."""

    trend: Trend
    early: float
    late: float


def differ_from_the_start(one: Configuration, other: Configuration) -> bool:
    """Whether two configurations differ in more than their length, their later phases and their tests."""
    names = {name for name, _ in set(one.keys) ^ set(other.keys)} - set(BUDGET_KEYS)
    return any(split_key(name)[0] == 1 and not name.startswith("eval.") for name in names)


def _growth(early: Sample, late: Sample) -> Sample:
    """The logarithm of the factor by which one seed's score grew, with the luck of the games at both ends."""
    error = math.hypot(*(own.spread / own.means[SCORE] / math.sqrt(own.games) for own in (early, late)))
    games = min(early.games, late.games)
    return Sample({SCORE: math.log(late.means[SCORE] / early.means[SCORE])}, error * math.sqrt(games), games)


def gap_between(ours: Sequence[Sequence[Sample]], theirs: Sequence[Sequence[Sample]]) -> Gap | None:
    """The gap, given each seed's samples of the two STRETCHES.

    It is None if any of them has scored nothing, or if a side has only one seed, whose course may be its own luck.
    """
    if min(len(ours), len(theirs)) < 2:
        return None
    if not all(sample.means[SCORE] > 0 for seed in (*ours, *theirs) for sample in seed):
        return None
    early, late = (
        mean_of([seed[stretch] for seed in ours]) / mean_of([seed[stretch] for seed in theirs])
        for stretch in (0, 1)
    )
    lead, change = math.log(late), math.log(late / early)
    # The change of the lead is how much more the one grew than the other.
    our_growth, their_growth = ([_growth(*seed) for seed in seeds] for seeds in (ours, theirs))
    verdict = difference(our_growth, their_growth, SCORE, 1 - CHANCE_OF_ERROR).verdict
    is_closing = lead * (lead + 2 * change) < 0 and verdict in (Verdict.HIGHER, Verdict.LOWER)
    return Gap(Trend.CLOSING if is_closing else Trend.HOLDING, early, late)
