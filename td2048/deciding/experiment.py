"""An experiment: a sweep with `tune` or `seeds=auto`, whose later runs depend on the scores of earlier ones.

The configurations are grouped into sides. Those of one side differ only in the keys that are tuned, so without
`tune` each is a side of its own. An experiment has two parts:

1. Tuning picks the best configuration of each side.
2. Those winners are compared. After tuning they get fresh seeds, because a winner was partly chosen for its
   luck on the seeds that it had.
"""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from td2048.deciding.pairing import Pairs, why_unpaired
from td2048.deciding.sequential import IDENTICAL, OPEN, Rule, Verdict

_FRESH_SEED_OFFSET = 10_000

Trial = tuple[str, int]  # A configuration's label, and a seed.


class Result(NamedTuple):
    """What a run has come to. One that diverged has the score 0 and no weights."""

    score: float
    weights_sha256: str | None = None


Results = Mapping[Trial, Result]


@dataclass
class State:
    """What the results so far say.

    Attributes:
        needed: The runs to train next. The experiment is over when there are none.
        winners: The best configuration of each side whose tuning has ended.
        pairs: Once all tuning has ended, the baselines of the winners.
        verdicts: With seeds=auto, the verdict on each winner that has a place in `pairs`.
        leader: In a race among the winners, the best so far.
    """

    needed: list[Trial] = field(default_factory=list)
    winners: dict[str, str] = field(default_factory=dict)
    pairs: Pairs = field(default_factory=dict)
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    leader: str | None = None


@dataclass(frozen=True)
class Experiment:
    """All that is fixed before the first run. A sweep stores it in sweep.json.

    Attributes:
        sides: The labels of each side's configurations, by the side's own label.
        pairs: The baselines of the sides, or None if the user gave no baseline.
        tune: The keys that are tuned.
        seeds: The seeds that each configuration may get, in their order.
        margin: With seeds=auto, the key `margin`. With None, every configuration gets all the seeds.
        first_phases: If any configuration has phases, a hash of the first phase of each, by its label.
    """

    sides: dict[str, list[str]]
    pairs: Pairs | None
    tune: list[str]
    seeds: list[int]
    margin: float | None
    first_phases: dict[str, str] = field(default_factory=dict)

    def _are_paired(self, one: str, other: str) -> bool:
        return one in self.first_phases and self.first_phases[one] == self.first_phases[other]

    @property
    def rule(self) -> Rule | None:
        """When to stop adding seeds, unless their number is fixed."""
        return None if self.margin is None else Rule(len(self.seeds), self.margin)

    @property
    def comparing_seeds(self) -> list[int]:
        """The seeds on which the sides are compared."""
        if not self.tune:
            return self.seeds
        offset = max(_FRESH_SEED_OFFSET, max(self.seeds) - min(self.seeds) + 1)
        return [seed + offset for seed in self.seeds]

    @property
    def _first_seeds(self) -> int:
        return self.rule.checks[0] if self.rule else len(self.seeds)

    def run_counts(self) -> tuple[int, int]:
        """The least and the most runs that it can take."""
        tuned = sum(len(candidates) for candidates in self.sides.values() if len(candidates) > 1)
        return (tuned + len(self.sides)) * self._first_seeds, (tuned + len(self.sides)) * len(self.seeds)

    def state(self, results: Results) -> State:
        """Replay the experiment on these results. Those that it has not asked for yet are ignored."""
        state = State()
        for side, candidates in self.sides.items():
            self._tune(side, candidates, results, state)
        if not state.needed:
            self._compare(results, state)
        state.needed = list(dict.fromkeys(state.needed))
        return state

    def _tune(self, side: str, candidates: Sequence[str], results: Results, state: State) -> None:
        scores = {name: _scores(name, self.seeds, results) for name in candidates}
        if len(candidates) == 1:
            running, seeds, best = [], 0, candidates[0]
        elif self.rule:
            race = self.rule.race(scores, self._are_paired)
            running, seeds, best = race.running, race.seeds, race.leader or ""
        else:
            seeds = len(self.seeds)
            running = [name for name in candidates if len(scores[name]) < seeds]
            best = max(candidates, key=lambda name: statistics.fmean(scores[name] or [0]))
        if running:
            state.needed += _missing(running, self.seeds[:seeds], results)
        else:
            state.winners[side] = best

    def _compare(self, results: Results, state: State) -> None:
        seeds, winners = self.comparing_seeds, list(state.winners.values())
        scores = {name: _scores(name, seeds, results) for name in winners}
        state.needed += _missing(winners, seeds[: self._first_seeds], results)
        for side, baselines in (self.pairs or {}).items():
            state.pairs[state.winners[side]] = [state.winners[base] for base in baselines]
        if not self.rule:
            return
        if self.pairs is None:
            race = self.rule.race(scores, self._are_paired)
            state.leader = race.leader
            state.needed += _missing(race.running, seeds[: race.seeds], results)
            for name, (other, verdict) in race.verdicts.items():
                state.pairs[name] = [other]
                state.verdicts[name] = self._if_identical(name, other, results) or verdict
            return

        comparisons = sum(len(baselines) == 1 for baselines in state.pairs.values())
        for name, baselines in state.pairs.items():
            if len(baselines) != 1:
                state.verdicts[name] = Verdict(why_unpaired(baselines))
                continue
            (base,) = baselines
            verdict = self._if_identical(name, base, results) or self.rule.compare(
                scores[name], scores[base], comparisons, self._are_paired(name, base)
            )
            if verdict.verdict == OPEN:
                state.needed += _missing([name, base], seeds[: self.rule.next_check(verdict.seeds)], results)
            state.verdicts[name] = verdict

    def _if_identical(self, one: str, other: str, results: Results) -> Verdict | None:
        """The verdict "identical", if the two have the same weights and scores on each seed of the first check."""
        seeds = self.comparing_seeds[: self._first_seeds]
        ours = [results[one, seed] for seed in seeds if (one, seed) in results]
        if ours != [results.get((other, seed)) for seed in seeds] or not all(
            each.weights_sha256 for each in ours
        ):
            return None
        return Verdict(IDENTICAL, len(seeds), 0.0, 0.0, 0.0, statistics.fmean(each.score for each in ours))


def _scores(name: str, seeds: Sequence[int], results: Results) -> list[float]:
    """A configuration's scores, up to the first seed that has none."""
    scores = []
    for seed in seeds:
        if (name, seed) not in results:
            break
        scores.append(results[name, seed].score)
    return scores


def _missing(names: Sequence[str], seeds: Sequence[int], results: Results) -> list[Trial]:
    return [(name, seed) for seed in seeds for name in names if (name, seed) not in results]
