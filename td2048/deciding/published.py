"""Comparing our samples with a value that was published elsewhere."""

import math
from collections.abc import Sequence
from dataclasses import replace

from td2048.config.measures import SCORE
from td2048.deciding import intervals
from td2048.deciding.differences import Difference, Verdict, direction_of, luck_of_games
from td2048.deciding.intervals import Interval
from td2048.deciding.samples import Sample, values_of

# A very wide interval covers zero whatever we measure. So agreement needs one that stays within this fraction of
# the published score, or this many points of a win rate, to either side of zero.
_WIDEST_AGREEMENT = 0.1


def difference_from_published(
    ours: Sequence[Sample], measure: str, figures: Sequence[float], runs: int
) -> Difference:
    """Our mean minus a published one.

    Args:
        ours: Our samples.
        measure: What is compared.
        figures: Their mean, and half of its 95% interval if they give one.
        runs: The number of runs behind their mean.
    """
    theirs, over_seeds = figures[0], intervals.mean_interval(values_of(ours, measure))
    # Without an interval of theirs, their seeds are taken to vary as much as ours do.
    half = (
        figures[1] if len(figures) > 1 and runs > 1 else over_seeds.half_width * math.sqrt(len(ours) / runs)
    )
    interval = intervals.combined_difference(over_seeds, Interval(theirs, theirs - half, theirs + half))
    interval = intervals.widened_to(
        interval, Interval(*(bound - theirs for bound in luck_of_games(ours, measure)))
    )
    found = Difference(direction_of(interval), None, interval, len(ours), theirs)
    if found.verdict in (Verdict.HIGHER, Verdict.LOWER):
        return found
    widest = _WIDEST_AGREEMENT * (theirs if measure == SCORE else 1)
    agrees = -widest <= interval.low and interval.high <= widest
    return replace(found, verdict=Verdict.AGREES if agrees else Verdict.TOO_FEW_SEEDS)
