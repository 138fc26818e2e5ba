"""Estimates from samples: a configuration's mean, its difference from a baseline, and the verdict on that.

Each seed counts as one observation. The games of several seeds are never pooled into a narrower interval, since that
would hide how much training varies from seed to seed.
"""

import bisect
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from scipy import special

from td2048.config.measures import SCORE
from td2048.deciding import intervals
from td2048.deciding.configurations import Configuration
from td2048.deciding.intervals import Interval
from td2048.deciding.pairing import Pairs
from td2048.deciding.samples import Sample, Samples, mean_of, values_of

CHANCE_OF_ERROR = 0.05
_MARGIN_OF_SCORE = 0.05
_MARGIN_OF_RATE = 0.1
_MOST_SEEDS_NEEDED = 10_000


class Verdict(StrEnum):
    """All that can be concluded of a difference."""

    HIGHER = "higher"
    LOWER = "lower"
    IDENTICAL = "identical"
    NOISE = "cannot be told from noise"
    NO_INTERVAL = "no interval"
    NO_BASELINE = "no finished baseline shares its other keys"
    SEVERAL_BASELINES = "several baselines share its other keys"
    # With seeds=auto.
    EQUIVALENT = "equivalent"
    NOT_HIGHER = "not higher by the margin"  # Only in a race.
    DROPPED = "dropped"  # From a race, as unlikely to be the best. That does not show it to be lower.
    OPEN = "open"  # More seeds are to come.
    UNDECIDED = "undecided"  # It was still open after max_seeds.
    # Against a published value.
    AGREES = "agrees"
    TOO_FEW_SEEDS = "too few seeds to say"
    NOT_COMPARABLE = "not comparable"
    NOT_RUN = "not run"
    SEVERAL_CONFIGURATIONS = "picks several configurations"


@dataclass(frozen=True)
class Difference:
    """A configuration's mean minus that of its baseline.

    Attributes:
        verdict: What it shows.
        baseline: The configuration that it was compared with, if there is exactly one.
        interval: The difference, with its bounds.
        seeds: The seeds behind it, on the side that has fewer.
        baseline_mean: The baseline's mean over those seeds.
        is_paired: Whether the two were compared seed by seed.
        standard_error: That of the difference, as the scatter of the seeds gives it.
        seeds_needed: If it has no verdict yet, about how many seeds would settle it.
    """

    verdict: Verdict
    baseline: Configuration | None = None
    interval: Interval = intervals.UNKNOWN
    seeds: int = 0
    baseline_mean: float = math.nan
    is_paired: bool = False
    standard_error: float = math.nan
    seeds_needed: float = math.nan


Differences = dict[Configuration, Difference]


def luck_of_games(samples: Sequence[Sample], measure: str, level: float = 0.95) -> Interval:
    """The interval that the limited number of games would leave, if all had been played by one network.

    Seeds that happen to score alike prove little, so no interval is ever narrower than this.
    """
    mean, games = mean_of(samples, measure), sum(sample.games for sample in samples)
    if measure != SCORE:
        return intervals.wilson_interval(mean, games, level)
    squares = sum(
        (own.games - 1) * own.spread**2 + own.games * (own.means[SCORE] - mean) ** 2 for own in samples
    )
    return intervals.t_interval(mean, math.sqrt(squares / max(games - 1, 1) / games), games - 1, level)


def estimate(samples: Sequence[Sample], measure: str, level: float = 0.95) -> Interval:
    """The interval of a mean: over the seeds if there are several, and otherwise over the one run's games."""
    luck = luck_of_games(samples, measure, level)
    if len(samples) == 1:
        return luck
    mean, low, high = intervals.widened_to(intervals.mean_interval(values_of(samples, measure), level), luck)
    return Interval(mean, low, high) if measure == SCORE else Interval(mean, max(low, 0), min(high, 1))


def direction_of(interval: Interval) -> Verdict:
    """What the interval of a difference shows by itself."""
    if math.isnan(interval.low):
        return Verdict.NO_INTERVAL
    if interval.low <= 0 <= interval.high:
        return Verdict.NOISE
    return Verdict.HIGHER if interval.mean > 0 else Verdict.LOWER


def difference(
    ours: Sequence[Sample], theirs: Sequence[Sample], measure: str, level: float, is_strict: bool = False
) -> Difference:
    """The mean of `ours` minus that of `theirs`. Every verdict on two configurations starts from this.

    With `is_strict`, the interval keeps its level however small the chance of error is, as seeds=auto needs.
    """
    if matched := _matched(ours, theirs):
        ours, theirs = zip(*matched, strict=True)
    seeds, baseline_mean = min(len(ours), len(theirs)), mean_of(theirs, measure)
    if _are_identical(ours, theirs):
        return Difference(Verdict.IDENTICAL, None, Interval(0.0, 0.0, 0.0), seeds, baseline_mean)

    luck = intervals.combined_difference(
        luck_of_games(ours, measure, level), luck_of_games(theirs, measure, level)
    )
    if seeds == 1:
        # One seed cannot show how much training varies. Only two tests of one network are free of that.
        interval = luck if matched else intervals.UNKNOWN._replace(mean=luck.mean)
        return Difference(direction_of(interval), None, interval, seeds, baseline_mean, bool(matched))

    our_values, their_values = values_of(ours, measure), values_of(theirs, measure)
    if matched:
        gaps = [one - other for one, other in zip(our_values, their_values, strict=True)]
        interval = intervals.mean_interval(gaps, level)
        error = intervals.standard_error(gaps)
    else:
        interval = intervals.difference_interval(our_values, their_values, level)
        error = math.hypot(*map(intervals.standard_error, (our_values, their_values)))
        if len(ours) == len(theirs) and not is_strict:
            welch = intervals.welch_interval(our_values, their_values, level)
            interval = min(interval, welch, key=lambda each: each.half_width)
    interval = intervals.widened_to(interval, luck)
    error = max(error, luck.half_width / special.ndtri((1 + level) / 2))
    return Difference(direction_of(interval), None, interval, seeds, baseline_mean, bool(matched), error)


def negligible(baseline_mean: float, measure: str, margin: float | None = None) -> float:
    """The size below which a difference does not matter. `margin` is the key of that name.

    By default it is a part of the baseline's score. For a rate it is a part of the wins or of the losses, whichever
    are fewer, since 97% is far from 99.5%.
    """
    if measure == SCORE:
        return (_MARGIN_OF_SCORE if margin is None else margin) * baseline_mean
    return _MARGIN_OF_RATE * min(baseline_mean, 1 - baseline_mean) if margin is None else margin


def with_seeds_needed(found: Difference, level: float, negligible_size: float) -> Difference:
    """Add the seeds at which the interval would exclude zero or be negligible, if means and spreads stayed."""
    size = abs(found.interval.mean)
    counts = range(found.seeds + 1, _MOST_SEEDS_NEEDED + 1)

    def is_settled(count: int) -> bool:
        error = found.standard_error * math.sqrt(found.seeds / count)
        return bool(intervals.t_interval(0, error, count - 1, level).high < max(size, negligible_size - size))

    place = bisect.bisect(counts, False, key=is_settled)
    return replace(found, seeds_needed=float(counts[place]) if place < len(counts) else math.inf)


def _matched(ours: Sequence[Sample], theirs: Sequence[Sample]) -> list[tuple[Sample, Sample]]:
    """The pairs of runs that have gone through the same trained network, and so share the luck of its training.

    It is empty unless every run of the side with fewer seeds is in exactly one. A single pair counts only if the two
    end with the very same weights.
    """
    if min(len(ours), len(theirs)) == 1:
        return [
            (one, other) for one in ours for other in theirs if one.weights and one.weights == other.weights
        ][:1]

    def places(samples: Sequence[Sample]) -> dict[str, int]:
        counts = Counter(network for own in samples for network in own.networks)
        return {
            network: place
            for place, own in enumerate(samples)
            for network in own.networks
            if counts[network] == 1
        }

    our_places, their_places = places(ours), places(theirs)
    pairs = sorted(
        {(our_places[each], their_places[each]) for each in our_places.keys() & their_places.keys()}
    )
    is_one_to_one = len({one for one, _ in pairs}) == len({other for _, other in pairs}) == len(pairs)
    if not is_one_to_one or len(pairs) < min(len(ours), len(theirs)):
        return []
    return [(ours[one], theirs[other]) for one, other in pairs]


def _are_identical(ours: Sequence[Sample], theirs: Sequence[Sample]) -> bool:
    """Whether the two have a seed in common, and on each such seed learned the same weights and scored the same."""
    by_start = {(own.seed, own.init): own for own in theirs}
    shared = [(own, by_start[own.seed, own.init]) for own in ours if (own.seed, own.init) in by_start]
    return any(one.weights for one, _ in shared) and all(
        one.weights == other.weights and one.means[SCORE] == other.means[SCORE] for one, other in shared
    )


def without_baseline(baselines: Sequence[Configuration]) -> Difference:
    """What is said of a configuration that has not exactly one baseline with a result."""
    return Difference(Verdict.SEVERAL_BASELINES if len(baselines) > 1 else Verdict.NO_BASELINE)


def differences(
    samples: Samples, pairs: Pairs, measure: str = SCORE, choices: int = 0, chance: float = CHANCE_OF_ERROR
) -> Differences:
    """Compare each configuration that has a result with its baseline, on a fixed number of seeds.

    The intervals share the `chance` of error (Bonferroni's method), so all hold together with 95% confidence. If the
    pairs were picked, after a look at the scores, from a larger number of `choices`, they allow for all of those.
    """
    pairs = {own: baselines for own, baselines in pairs.items() if samples.get(own)}
    usable = {
        own: baselines[0]
        for own, baselines in pairs.items()
        if len(baselines) == 1 and samples.get(baselines[0])
    }
    level = 1 - chance / max(choices, len(usable), 1)
    found = {own: without_baseline(baselines) for own, baselines in pairs.items()}
    for own, base in usable.items():
        its = difference(samples[own], samples[base], measure, level)
        if its.verdict == Verdict.NOISE and its.seeds > 1:
            its = with_seeds_needed(its, level, negligible(its.baseline_mean, measure))
        found[own] = replace(its, baseline=base)
    return found
