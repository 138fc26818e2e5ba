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


def welch_interval(
    difference: float, errors: Sequence[float], freedoms: Sequence[float], level: float
) -> Interval:
    """The interval for a difference of two means, each with its standard error and degrees of freedom.

    It is Welch's if both have the same number of values. Otherwise Welch's would be too narrow whenever the
    few values of one side happen to lie close together. Then each side keeps its own degrees of freedom
    (Banerjee's interval), which never covers less often than `level`.
    """
    variances = np.square(errors)
    if variances.sum() == 0:
        return Interval(difference, difference, difference)
    if freedoms[0] != freedoms[1]:
        first = t_interval(difference, errors[0], freedoms[0], level)
        return combined_difference(first, t_interval(0.0, errors[1], freedoms[1], level))
    freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum()
    return t_interval(difference, np.sqrt(variances.sum()), freedom, level)


def difference_interval(first: Sequence[float], second: Sequence[float], level: float = 0.95) -> Interval:
    """The interval for the mean of `first` minus the mean of `second`."""
    errors, freedoms = [standard_error(first), standard_error(second)], [len(first) - 1, len(second) - 1]
    return welch_interval(float(np.mean(first) - np.mean(second)), errors, freedoms, level)


def combined_difference(first: Interval, second: Interval) -> Interval:
    """An interval for first minus second, from their own. For two Wilson intervals, this is Newcombe's
    method.
    """
    difference = first.mean - second.mean
    below = np.hypot(first.mean - first.low, second.high - second.mean)
    above = np.hypot(first.high - first.mean, second.mean - second.low)
    return Interval(difference, difference - below, difference + above)


def widened_to(interval: Interval, other: Interval) -> Interval:
    """The interval, widened to cover another. Seeds that happen to tie then do not make an estimate look
    exact.
    """
    low, high = np.fmin(interval.low, other.low), np.fmax(interval.high, other.high)
    unknown = 0 * interval.low  # This is NaN where the interval was, so that it stays unknown there.
    return Interval(interval.mean, low + unknown, high + unknown)
