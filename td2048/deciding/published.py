"""Comparing our samples with a value that was published elsewhere."""

import math
from collections.abc import Sequence

from td2048.config.measures import SCORE
from td2048.deciding import intervals
from td2048.deciding.differences import CHANCE_OF_ERROR, Difference, Verdict, direction_of, luck_of_games
from td2048.deciding.intervals import Interval
from td2048.deciding.samples import Sample, values_of

# A very wide interval covers zero whatever we measure. So agreement needs one that stays within this fraction of
# the published score, or this many points of a win rate, to either side of zero.
_WIDEST_AGREEMENT = 0.1


def difference_from_published(
    ours: Sequence[Sample], measure: str, figures: Sequence[float], runs: int | None, comparisons: int = 1
) -> Difference:
    """Our mean minus a published one, with its own 95% interval.

    Args:
        ours: Our samples.
        measure: What is compared.
        figures: Their mean, and half of its 95% interval if they give one.
        runs: The number of runs behind their mean, if they say.
        comparisons: The values in the table. "Higher" and "lower" hold for all of them together.
    """
    theirs = figures[0]
    verdict = direction_of(_interval(ours, measure, figures, runs, 1 - CHANCE_OF_ERROR / comparisons))
    interval = _interval(ours, measure, figures, runs, 1 - CHANCE_OF_ERROR)
    if verdict not in (Verdict.HIGHER, Verdict.LOWER):
        widest = _WIDEST_AGREEMENT * (theirs if measure == SCORE else 1)
        agrees = -widest <= interval.low and interval.high <= widest
        verdict = Verdict.AGREES if agrees else Verdict.TOO_FEW_SEEDS
    return Difference(verdict, None, interval, len(ours), theirs)


def _interval(
    ours: Sequence[Sample], measure: str, figures: Sequence[float], runs: int | None, level: float
) -> Interval:
    theirs, *given = figures
    over_seeds = intervals.mean_interval(values_of(ours, measure), level)
    halves = []
    if given:
        freedom = runs - 1 if runs and runs > 1 else math.inf
        error = given[0] / intervals.t_interval(0, 1, freedom).high
        halves.append(intervals.t_interval(0, error, freedom, level).high)
    if (
        not given or runs == 1
    ):  # Nothing says how much their seeds vary, so they are taken to vary as ours do.
        halves.append(over_seeds.half_width * math.sqrt(len(ours) / (runs or 1)))
    interval = intervals.combined_difference(
        over_seeds, Interval(theirs, theirs - max(halves), theirs + max(halves))
    )
    luck = luck_of_games(ours, measure, level)
    return intervals.widened_to(interval, Interval(*(bound - theirs for bound in luck)))
