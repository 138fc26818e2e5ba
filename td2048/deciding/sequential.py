"""Adding seeds until there is an answer, without raising the chance of a wrong one.

Whoever adds seeds until a 95% interval excludes zero will find a difference sooner or later, even where there is
none. So the scores are checked only after 4, 8, 16, ... seeds, and all those checks share one 5% chance of error.
Each check gets a part of it in proportion to the seeds that it adds.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from td2048.config.measures import SCORE
from td2048.deciding.configurations import Configuration
from td2048.deciding.differences import (
    CHANCE_OF_ERROR,
    Difference,
    Differences,
    Verdict,
    difference,
    differences,
    negligible,
    with_seeds_needed,
)
from td2048.deciding.samples import Sample, Samples, best_first

FIRST_CHECK = 4  # Seeds.

# The samples of a configuration's seeds, in their order. A seed has several if `init` gives it several starts.
BySeed = Sequence[Sequence[Sample]]


def first_seeds(by_seed: BySeed, count: int | None = None) -> list[Sample]:
    """The samples of the first so many seeds, or of all."""
    return [sample for samples in by_seed[:count] for sample in samples]


@dataclass(frozen=True)
class Race:
    """How the search for the best of some configurations stands.

    Attributes:
        leader: The survivor with the highest mean, once there has been a check.
        differences: That of each other configuration from the one that it was last compared with.
        running: The configurations that need more seeds. The race is over when there are none.
        seeds: How many seeds those need in all.
    """

    leader: Configuration | None
    differences: Differences = field(default_factory=dict)
    running: Sequence[Configuration] = ()
    seeds: int = 0

    def verdict_on(self, configuration: Configuration) -> Verdict:
        """The verdict on one that does not lead. If it is identical to another such one, it shares that one's."""
        found = self.differences[configuration]
        if found.verdict == Verdict.IDENTICAL and found.baseline and found.baseline != self.leader:
            return self.verdict_on(found.baseline)
        return found.verdict

    @property
    def twins(self) -> list[Configuration]:
        """The configurations that are identical to the leader."""
        return [own for own in self.differences if self.verdict_on(own) == Verdict.IDENTICAL]


def best_of(samples: Samples, measure: str) -> Race:
    """A race on a fixed number of seeds. Its leader is picked by the scores, so the intervals allow for every pair."""
    leader, *others = best_first(samples, measure)
    return Race(
        leader, differences(samples, {own: [leader] for own in others}, measure, math.comb(len(samples), 2))
    )


@dataclass(frozen=True)
class Stopping:
    """When to stop adding seeds.

    Attributes:
        max_seeds: The seeds at the last check.
        margin: A difference below this does not matter: a fraction of the baseline's score, or points of a rate.
            With None it is the default of `negligible`.
        measure: What is compared.
    """

    max_seeds: int
    margin: float | None
    measure: str = SCORE

    @property
    def checks(self) -> list[int]:
        """The number of seeds at each check: 4, 8, 16 and so on, and last `max_seeds`."""
        doubling = (FIRST_CHECK * 2**step for step in range(self.max_seeds.bit_length()))
        return [*(seeds for seeds in doubling if seeds < self.max_seeds), self.max_seeds]

    def next_check(self, seeds: int) -> int:
        """The number of seeds at the first check that needs more than so many."""
        return next(check for check in self.checks if check > seeds)

    def chance_at(self, seeds: int) -> float:
        """The part of the chance of error that the check after so many seeds may spend."""
        new_seeds = seeds - max((check for check in self.checks if check < seeds), default=0)
        return CHANCE_OF_ERROR * new_seeds / self.max_seeds

    def _level(self, seeds: int, tails: int) -> float:
        return 1 - 2 * self.chance_at(seeds) / tails

    def _check(self, ours: BySeed, theirs: BySeed, seeds: int, tails: int) -> Difference:
        """The difference over the first `seeds` seeds. The check's chance of error is split among `tails`."""
        both = first_seeds(ours, seeds), first_seeds(theirs, seeds)
        return difference(*both, self.measure, self._level(seeds, tails), is_strict=True)

    def _negligible(self, found: Difference) -> float:
        return negligible(found.baseline_mean, self.measure, self.margin)

    def _given_up(self, last: Difference, tails: int) -> Difference:
        last = with_seeds_needed(last, self._level(self.max_seeds, tails), self._negligible(last))
        return replace(last, verdict=Verdict.UNDECIDED)

    def compare(self, ours: BySeed, theirs: BySeed, comparisons: int) -> Difference:
        """Compare a configuration with its baseline, as far as both have seeds.

        The first check that decides is final, so later seeds never change a verdict. `comparisons` is how many the
        experiment makes in all, decided ones included.
        """
        latest = Difference(Verdict.OPEN)
        for seeds in self.checks:
            if seeds > min(len(ours), len(theirs)):
                return replace(latest, verdict=Verdict.OPEN)
            latest = self._check(ours, theirs, seeds, 2 * comparisons)
            if latest.verdict == Verdict.IDENTICAL:
                return latest
            if max(-latest.interval.low, latest.interval.high) < self._negligible(latest):
                return replace(latest, verdict=Verdict.EQUIVALENT)
            if latest.verdict in (Verdict.HIGHER, Verdict.LOWER):
                return latest
        return self._given_up(latest, 2 * comparisons)

    def race(self, samples: Mapping[Configuration, BySeed]) -> Race:
        """Find the best of some configurations, as far as they have seeds.

        Each check drops those that are unlikely to be the best, or identical to another. The best is dropped at most
        5% of the time. The race ends when no survivor can be higher than the leader by the margin.
        """
        survivors = list(samples)
        leader: Configuration | None = None
        found: Differences = {}
        for seeds in self.checks:
            if any(len(samples[own]) < seeds for own in survivors):
                return Race(leader, found, survivors, seeds)
            so_far = {own: first_seeds(samples[own], seeds) for own in survivors}
            leader, *rivals = best_first(so_far, self.measure)
            found.pop(leader, None)
            survivors = [leader]
            for own in rivals:
                found[own] = self._against_survivors(own, survivors, samples, seeds)
                if found[own].verdict in (Verdict.OPEN, Verdict.NOT_HIGHER):
                    survivors.append(own)
            if all(found[own].verdict == Verdict.NOT_HIGHER for own in survivors[1:]):
                break
        given_up = {
            own: self._given_up(last, len(samples) - 1)
            for own, last in found.items()
            if last.verdict == Verdict.OPEN
        }
        return Race(leader, found | given_up)

    def _against_survivors(
        self,
        own: Configuration,
        survivors: Sequence[Configuration],
        samples: Mapping[Configuration, BySeed],
        seeds: int,
    ) -> Difference:
        """The difference from the first survivor that drops it, or else from the leader."""
        rivals = len(samples) - 1

        def check(other: Configuration, tails: int) -> Difference:
            return replace(self._check(samples[own], samples[other], seeds, tails), baseline=other)

        checks = [check(other, rivals) for other in survivors]
        for other, found in zip(survivors, checks, strict=True):
            if found.verdict == Verdict.IDENTICAL:
                return found
            if found.verdict == Verdict.LOWER:
                # Among equals, some one is often dropped. So lower takes an interval that holds for all pairs.
                sure = check(other, rivals * len(samples))
                return sure if sure.verdict == Verdict.LOWER else replace(sure, verdict=Verdict.DROPPED)
        is_settled = checks[0].interval.high < self._negligible(checks[0])
        return replace(checks[0], verdict=Verdict.NOT_HIGHER if is_settled else Verdict.OPEN)
