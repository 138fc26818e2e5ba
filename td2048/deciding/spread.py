"""Whether one more learning curve could be another seed of a configuration."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from td2048.config.measures import SCORE
from td2048.deciding.samples import Sample, mean_of, values_of

# A few seeds often lie closer together than more would. So they count as varying at least by this fraction.
_LEAST_DEVIATION = 0.03
_DEVIATIONS = 3


class Spread(NamedTuple):
    """The mean score of some seeds in the same training games, and where nearly every further seed would lie."""

    mean: float
    low: float
    high: float

    def side_of(self, score: float) -> str:
        """Where a score lies: "below", "within" or "above"."""
        if score < self.low:
            return "below"
        return "above" if score > self.high else "within"


def spread_of(seeds: Sequence[Sample]) -> Spread:
    """A further seed differs from the mean by its own luck, and by the error of that mean."""
    mean = mean_of(seeds)
    luck = statistics.fmean(seed.spread**2 / seed.games for seed in seeds)
    seen = statistics.variance(values_of(seeds, SCORE)) if seeds[1:] else 0
    variance = max(seen, luck + (_LEAST_DEVIATION * mean) ** 2)
    half = _DEVIATIONS * math.sqrt(variance * (1 + 1 / len(seeds)))
    return Spread(mean, max(mean - half, 0), mean + half)
