"""Confidence intervals. Each function takes numbers or arrays, and knows nothing of runs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Interval(NamedTuple):
    mean: Any
    low: Any
    high: Any

    @property
    def reach(self) -> Any:
        """From the mean to the further bound."""
        return np.maximum(self.high - self.mean, self.mean - self.low)


def t_interval(mean: Any, error: Any, freedom: Any, level: float = 0.95) -> Interval:
    """Student's interval from a standard error. It is NaN without a degree of freedom."""
    half = special.stdtrit(freedom, (1 + level) / 2) * error
    return Interval(mean, mean - half, mean + half)


def standard_error(values: Sequence[float]) -> float:
    return float(np.std(values, ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def mean_interval(values: Sequence[float], level: float = 0.95) -> Interval:
    return t_interval(float(np.mean(values)), standard_error(values), len(values) - 1, level)


def wilson_interval(rate: Any, count: Any, level: float = 0.95) -> Interval:
    """For a share of `count` independent games."""
    spread = special.ndtri((1 + level) / 2) ** 2 / count
    centre = (rate + spread / 2) / (1 + spread)
    half = np.sqrt(spread * rate * (1 - rate) + spread**2 / 4) / (1 + spread)
    return Interval(rate, np.clip(centre - half, 0, rate), np.clip(centre + half, rate, 1))


def welch_interval(
    difference: float, errors: Sequence[float], freedoms: Sequence[float], level: float
) -> Interval:
    """For a difference of two means, each with its own standard error and degrees of freedom."""
    variances = np.square(errors)
    if variances.sum() == 0:
        return Interval(difference, difference, difference)
    freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum()
    return t_interval(difference, np.sqrt(variances.sum()), freedom, level)


def difference_interval(first: Sequence[float], second: Sequence[float], level: float = 0.95) -> Interval:
    """Welch's interval for mean(first) - mean(second)."""
    errors, freedoms = [standard_error(first), standard_error(second)], [len(first) - 1, len(second) - 1]
    return welch_interval(float(np.mean(first) - np.mean(second)), errors, freedoms, level)


def combined_difference(first: Interval, second: Interval) -> Interval:
    """For first - second, from their own intervals. With two Wilson intervals this is Newcombe's method."""
    difference = first.mean - second.mean
    below = np.hypot(first.mean - first.low, second.high - second.mean)
    above = np.hypot(first.high - first.mean, second.mean - second.low)
    return Interval(difference, difference - below, difference + above)


def at_least(interval: Interval, other: Interval) -> Interval:
    """Widened to cover another interval, where that is known: seeds that tie make nothing surer."""
    low, high = np.fmin(interval.low, other.low), np.fmax(interval.high, other.high)
    unknown = 0 * interval.low  # NaN stays NaN.
    return Interval(interval.mean, low + unknown, high + unknown)
