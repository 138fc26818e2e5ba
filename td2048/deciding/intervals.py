"""Confidence intervals. Each function takes numbers or arrays, and knows nothing of runs.

`level` is the probability that an interval covers the true value.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Interval(NamedTuple):
    """An estimate with its bounds."""

    mean: Any
    low: Any
    high: Any

    @property
    def half_width(self) -> Any:
        """The distance from the mean to the further bound. Tables show it after ±."""
        return np.maximum(self.high - self.mean, self.mean - self.low)


UNKNOWN = Interval(np.nan, np.nan, np.nan)
_WELCH_SHARE = 0.4  # benchmarks/verdicts.py checks that this keeps the chance of error at about 5%.


def t_interval(mean: Any, error: Any, freedom: Any, level: float = 0.95) -> Interval:
    """Student's interval, from a standard error and its degrees of freedom. Without any it is NaN."""
    half = special.stdtrit(freedom, (1 + level) / 2) * error
    return Interval(mean, mean - half, mean + half)


def standard_error(values: Sequence[float]) -> float:
    """The standard error of the mean of some values, or NaN if there is only one."""
    return float(np.std(values, ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def mean_interval(values: Sequence[float], level: float = 0.95) -> Interval:
    """Student's interval for the mean of some values."""
    return t_interval(float(np.mean(values)), standard_error(values), len(values) - 1, level)


def wilson_interval(fraction: Any, count: Any, level: float = 0.95) -> Interval:
    """Wilson's interval for a fraction of `count` independent games."""
    spread = special.ndtri((1 + level) / 2) ** 2 / count
    centre = (fraction + spread / 2) / (1 + spread)
    half = np.sqrt(spread * fraction * (1 - fraction) + spread**2 / 4) / (1 + spread)
    return Interval(fraction, np.clip(centre - half, 0, fraction), np.clip(centre + half, fraction, 1))


def difference_interval(first: Sequence[float], second: Sequence[float], level: float = 0.95) -> Interval:
    """Banerjee's interval for the mean of `first` minus the mean of `second`.

    Each side keeps its own degrees of freedom, so it never covers less often than `level`. But with few values it is
    far wider than it need be.
    """
    return combined_difference(mean_interval(first, level), mean_interval(second, level))


def welch_interval(first: Sequence[float], second: Sequence[float], level: float = 0.95) -> Interval:
    """Welch's interval for the same difference, for two sides with equally many values.

    It is too narrow whenever the few values of the side that varies more happen to lie close together. So it may
    spend only a part of the chance of error. No such part suffices if the sides have different counts.
    """
    ours, theirs = standard_error(first) ** 2, standard_error(second) ** 2
    freedom = (len(first) - 1) * ((ours + theirs) ** 2 / (ours**2 + theirs**2) if ours + theirs else 1)
    mean = float(np.mean(first) - np.mean(second))
    return t_interval(mean, np.sqrt(ours + theirs), freedom, 1 - _WELCH_SHARE * (1 - level))


def combined_difference(first: Interval, second: Interval) -> Interval:
    """An interval for first minus second, from their own. For two Wilson intervals, this is Newcombe's method."""
    difference = first.mean - second.mean
    below = np.hypot(first.mean - first.low, second.high - second.mean)
    above = np.hypot(first.high - first.mean, second.mean - second.low)
    return Interval(difference, difference - below, difference + above)


def widened_to(interval: Interval, other: Interval) -> Interval:
    """The interval, widened to cover another. Seeds that happen to tie then do not make an estimate look exact."""
    low, high = np.fmin(interval.low, other.low), np.fmax(interval.high, other.high)
    unknown = 0 * interval.low  # This is NaN where the interval was, so that it stays unknown there.
    return Interval(interval.mean, low + unknown, high + unknown)
