"""Adding seeds until there is an answer, without raising the chance of a wrong one.

Whoever adds seeds until a 95% interval excludes zero will find a difference sooner or later, even where there is
none. So the scores are checked only after 4, 8, 16, ... seeds, and all those checks share one 5% chance of error.
Each check gets a part of it in proportion to the seeds that it adds.

The scores of a configuration are a list with one mean test score for each seed, in the order of the seeds.
Two configurations are paired if on each seed they go on from the same trained first phase. They then share
much of their luck, so they are compared by the difference on each seed.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

HIGHER, LOWER, EQUIVALENT, IDENTICAL = "higher", "lower", "equivalent", "identical"
NOT_HIGHER = "not higher by the margin"  # Only in a race.
OPEN = "open"  # More seeds are to come.
UNDECIDED = "undecided"  # Still open after max_seeds.

FIRST_CHECK = 4  # Seeds.
_CHANCE_OF_ERROR = 0.05

Scores = Sequence[float]
ArePaired = Callable[[str, str], bool]  # Given the labels of two configurations.


@dataclass(frozen=True)
class Verdict:
    """What a check of so many `seeds` says about a configuration's mean score minus that of its baseline."""

    verdict: str = OPEN
    seeds: int = 0
    difference: float = math.nan
    low: float = math.nan
    high: float = math.nan
    baseline_score: float = math.nan
    seeds_needed: float = math.nan  # If it is undecided, about how many seeds would decide it.
    is_paired: bool = False


@dataclass(frozen=True)
class Race:
    """The state of a race.

    Attributes:
        leader: The survivor with the highest mean score, once there has been a check.
        verdicts: For each other configuration, the one that it was last compared with, and the verdict.
        running: The configurations that need more seeds. The race is over when there are none.
        seeds: How many seeds those need in all, or how many the survivors had at the end.
    """

    leader: str | None
    verdicts: dict[str, tuple[str, Verdict]]
    running: list[str]
    seeds: int


@dataclass(frozen=True)
class Rule:
    """When to stop adding seeds.

    Attributes:
        max_seeds: The seeds at the last check.
        margin: A difference below this fraction of the baseline's mean score does not matter.
    """

    max_seeds: int
    margin: float

    @property
    def checks(self) -> list[int]:
        """The number of seeds at each check: 4, 8, 16 and so on, and last `max_seeds`."""
        doubling = (FIRST_CHECK * 2**step for step in range(self.max_seeds.bit_length()))
        return [*(seeds for seeds in doubling if seeds < self.max_seeds), self.max_seeds]

    def next_check(self, seeds: int) -> int:
        """The number of seeds at the check that follows the one with so many."""
        return next(check for check in self.checks if check > seeds)

    def _interval(self, scores: Scores, baseline: Scores, seeds: int, tails: int, is_paired: bool) -> Verdict:
        """The difference over the first `seeds` seeds. The check's chance of error is split among `tails`."""
        new_seeds = seeds - max((check for check in self.checks if check < seeds), default=0)
        chance = _CHANCE_OF_ERROR * new_seeds / self.max_seeds
        ours, theirs = np.asarray(scores[:seeds]), np.asarray(baseline[:seeds])
        variance = (ours - theirs).var(ddof=1) if is_paired else ours.var(ddof=1) + theirs.var(ddof=1)
        error = math.sqrt(variance / seeds)
        # Welch's degrees of freedom would be wrong too often if one side varies much more than the other.
        half = float(special.stdtrit(seeds - 1, 1 - chance / tails)) * error
        difference = float(ours.mean() - theirs.mean())
        low, high = difference - half, difference + half
        return Verdict(OPEN, seeds, difference, low, high, float(theirs.mean()), is_paired=is_paired)

    def _given_up(self, last: Verdict) -> Verdict:
        """Mark a verdict as undecided. Its estimate of the seeds assumes that means and spreads stay as they are."""
        size, margin = abs(last.difference), self.margin * last.baseline_score
        wanted_half = max(size, margin - size)
        shrinking = (last.high - last.difference) / wanted_half if wanted_half else math.inf
        needed = float(np.ceil(last.seeds * shrinking**2))
        return dataclasses.replace(last, verdict=UNDECIDED, seeds_needed=needed)

    def compare(self, scores: Scores, baseline: Scores, comparisons: int, is_paired: bool = False) -> Verdict:
        """Compare a configuration with its baseline, as far as both have seeds.

        The first check that decides is final, so later seeds never change a verdict.

        Args:
            scores: The configuration's scores.
            baseline: The baseline's scores.
            comparisons: How many comparisons the experiment makes in all, decided ones included.
            is_paired: Whether the two share their first phase.
        """
        latest = Verdict()
        for seeds in self.checks:
            if seeds > min(len(scores), len(baseline)):
                return latest
            latest = self._interval(scores, baseline, seeds, 2 * comparisons, is_paired)
            if max(-latest.low, latest.high) < self.margin * latest.baseline_score:
                return dataclasses.replace(latest, verdict=EQUIVALENT)
            if latest.low > 0:
                return dataclasses.replace(latest, verdict=HIGHER)
            if latest.high < 0:
                return dataclasses.replace(latest, verdict=LOWER)
        return self._given_up(latest)

    def race(self, scores: Mapping[str, Scores], are_paired: ArePaired = lambda *_: False) -> Race:
        """Find the best of some configurations, as far as they have seeds.

        Each check drops those that are clearly lower than another. The race ends when no survivor can be
        higher than the leader by the margin.
        """
        survivors = list(scores)
        leader: str | None = None
        verdicts: dict[str, tuple[str, Verdict]] = {}
        for seeds in self.checks:
            if any(len(scores[name]) < seeds for name in survivors):
                return Race(leader, verdicts, survivors, seeds)
            best_first = sorted(survivors, key=lambda name: -float(np.mean(scores[name][:seeds])))
            leader, *rivals = best_first
            verdicts.pop(leader, None)
            survivors = [leader]
            for name in rivals:
                verdicts[name] = self._against_survivors(name, survivors, scores, seeds, are_paired)
                if verdicts[name][1].verdict != LOWER:
                    survivors.append(name)
            if all(verdicts[name][1].verdict == NOT_HIGHER for name in survivors[1:]):
                break
        for name, (other, last) in verdicts.items():
            if last.verdict == OPEN:
                verdicts[name] = other, self._given_up(last)
        return Race(leader, verdicts, [], seeds)

    def _against_survivors(
        self,
        name: str,
        survivors: Sequence[str],
        scores: Mapping[str, Scores],
        seeds: int,
        are_paired: ArePaired,
    ) -> tuple[str, Verdict]:
        """The first survivor that is clearly higher than `name`, or else the leader, and the verdict."""
        tails = len(scores) - 1
        found = {
            other: self._interval(scores[name], scores[other], seeds, tails, are_paired(name, other))
            for other in survivors
        }
        for other, interval in found.items():
            if interval.high < 0:
                return other, dataclasses.replace(interval, verdict=LOWER)
        leader = survivors[0]
        if found[leader].high < self.margin * found[leader].baseline_score:
            return leader, dataclasses.replace(found[leader], verdict=NOT_HIGHER)
        return leader, found[leader]
