"""An experiment: a sweep with `tune` or `seeds=auto`, whose later runs depend on the scores of earlier ones.

The configurations are grouped into sides. Those of one side differ only in the keys that are tuned, so without
`tune` each is a side of its own. An experiment has two parts:

1. Tuning picks the best configuration of each side.
2. Those winners are compared. After tuning they get fresh seeds, because a winner was partly chosen for its
   luck on the seeds that it had.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from td2048.config.conditions import Conditions
from td2048.deciding.configurations import Configuration, Grid
from td2048.deciding.differences import Differences, Verdict, differences, without_baseline
from td2048.deciding.pairing import Pairs, by_length, length_keys, pair_up, sides_of
from td2048.deciding.samples import Sample, Samples
from td2048.deciding.sequential import BySeed, Race, Stopping, best_of, first_seeds
from td2048.storage.manifest import Question

_FRESH_SEED_OFFSET = 10_000


class WantedRun(NamedTuple):
    """A run that an experiment asks for. `init` is the digest of its starting weights, if it has any."""

    configuration: Configuration
    seed: int
    init: str | None = None


@dataclass
class State:
    """What the samples so far say.

    Attributes:
        needed: The runs to train next. The experiment is over when there are none.
        tunings: The race of each side that has several candidates.
        winners: The best configuration of each side whose tuning has ended.
        samples: Once all tuning has ended, the samples on which the winners are compared.
        pairs: Their baselines.
        differences: Their differences from those.
        races: With seeds=auto and no baseline, the race among those of each length.
    """

    needed: list[WantedRun] = field(default_factory=list)
    tunings: dict[Configuration, Race] = field(default_factory=dict)
    winners: dict[Configuration, Configuration] = field(default_factory=dict)
    samples: Samples = field(default_factory=dict)
    pairs: Pairs = field(default_factory=dict)
    differences: Differences = field(default_factory=dict)
    races: list[Race] = field(default_factory=list)


def stopping_of(question: Question) -> Stopping | None:
    """When a sweep stops adding seeds, or None if their number is fixed."""
    return Stopping(len(question.seeds), question.margin, question.measure) if question.adds_seeds else None


class Experiment:
    """All that is fixed before the first run.

    Attributes:
        question: What is tuned, and on which seeds.
        lengths: The keys that make the axis of lengths, if there is one.
        sides: The candidates of each side.
        pairs: The baselines of the sides, or None if the user gave no baseline.
        stopping: When to stop adding seeds, unless their number is fixed.
        comparing_seeds: The seeds on which the sides are compared.
    """

    def __init__(self, grid: Grid, question: Question, baseline: Conditions) -> None:
        self.question = question
        self.lengths = length_keys(grid, [*question.tune, *baseline])
        self.sides = sides_of(grid, question.tune)
        self.pairs = pair_up(grid, set(grid.matching(baseline)), baseline, self.sides) if baseline else None
        seeds = question.seeds
        self.stopping = stopping_of(question)
        offset = max(_FRESH_SEED_OFFSET, max(seeds) - min(seeds) + 1) if question.tune else 0
        self.comparing_seeds = [seed + offset for seed in seeds]
        self._first_check = self.stopping.checks[0] if self.stopping else len(seeds)
        self._inits: dict[Configuration, dict[str | None, None]] = {}
        for run, configuration in grid.runs_and_configurations:
            self._inits.setdefault(configuration, {})[run.get("init_digest")] = None

    def _runs(self, configurations: Iterable[Configuration], seeds: Sequence[int]) -> list[WantedRun]:
        return [
            WantedRun(own, seed, init)
            for seed in seeds
            for own in configurations
            for init in self._inits[own]
        ]

    def certain_runs(self) -> list[WantedRun]:
        """A first run of each configuration, which is needed whatever the scores are."""
        alone = {candidates[0] for candidates in self.sides.values() if len(candidates) == 1}
        seeds = {own: self.comparing_seeds if own in alone else self.question.seeds for own in self._inits}
        return [run for own in self._inits for run in self._runs([own], seeds[own][:1])]

    @property
    def seed_counts(self) -> tuple[int, int]:
        """The least and the most seeds that a configuration gets, in the tuning and again in the comparison."""
        return self._first_check, len(self.question.seeds)

    def runs_of_one_seed(
        self, winner_of: Callable[[Sequence[Configuration]], Configuration]
    ) -> list[WantedRun]:
        """The runs that each of those seeds takes, if the function picks the winner among each side's candidates."""
        tuned = dict.fromkeys(own for side in self.sides.values() if len(side) > 1 for own in side)
        winners = list(map(winner_of, self.sides.values()))
        return self._runs(tuned, self.question.seeds[:1]) + self._runs(winners, self.comparing_seeds[:1])

    def run_counts(self) -> tuple[int, int]:
        """The least and the most runs that it can take."""
        per_seed = len(self.runs_of_one_seed(lambda candidates: candidates[0]))
        least, most = self.seed_counts
        return per_seed * least, per_seed * most

    def state(self, samples: Samples) -> State:
        """Replay the experiment on these samples. Those that it has not asked for yet are ignored."""
        results = {
            WantedRun(own, each.seed or 0, each.init): each for own in samples for each in samples[own]
        }
        state = State()
        for side, candidates in self.sides.items():
            race = self._tuning(candidates, results)
            if len(candidates) > 1:
                state.tunings[side] = race
            state.needed += self._runs(race.running, self.question.seeds[: race.seeds])
            if race.leader and not race.running:
                state.winners[side] = race.leader
        if not state.needed:
            seeds = set(self.comparing_seeds)
            fresh = {
                own: [each for each in samples.get(own, ()) if each.seed in seeds]
                for own in state.winners.values()
            }
            state.samples = {own: its_samples for own, its_samples in fresh.items() if its_samples}
            self._compare(results, state)
        state.needed = [run for run in dict.fromkeys(state.needed) if run not in results]
        return state

    def _by_seed(self, own: Configuration, seeds: Sequence[int], results: dict[WantedRun, Sample]) -> BySeed:
        """A configuration's samples, up to the first seed that lacks one."""
        by_seed = []
        for seed in seeds:
            runs = self._runs([own], [seed])
            if not all(run in results for run in runs):
                break
            by_seed.append([results[run] for run in runs])
        return by_seed

    def _tuning(self, candidates: Sequence[Configuration], results: dict[WantedRun, Sample]) -> Race:
        if len(candidates) == 1:
            return Race(candidates[0])
        seeds = self.question.seeds
        by_seed = {own: self._by_seed(own, seeds, results) for own in candidates}
        if self.stopping:
            return self.stopping.race(by_seed)
        if running := [own for own in candidates if len(by_seed[own]) < len(seeds)]:
            return Race(None, {}, running, len(seeds))
        return best_of({own: first_seeds(by_seed[own]) for own in candidates}, self.question.measure)

    def _compare(self, results: dict[WantedRun, Sample], state: State) -> None:
        seeds, winners = self.comparing_seeds, state.winners
        by_seed = {own: self._by_seed(own, seeds, results) for own in winners.values()}
        state.needed += self._runs(by_seed, seeds[: self._first_check])
        for side, baselines in (self.pairs or {}).items():
            theirs = [winners[base] for base in baselines]
            if theirs != [winners[side]]:  # Two sides can share a winner.
                state.pairs[winners[side]] = theirs
        if not self.stopping:
            state.differences = differences(state.samples, state.pairs, self.question.measure)
        elif self.pairs is None:
            for group in by_length(by_seed, self.lengths):
                race = self.stopping.race({own: by_seed[own] for own in group})
                state.races.append(race)
                state.differences |= race.differences
                state.needed += self._runs(race.running, seeds[: race.seeds])
        else:
            self._add_seeds(self.stopping, by_seed, state)

    def _add_seeds(self, stopping: Stopping, by_seed: dict[Configuration, BySeed], state: State) -> None:
        comparisons = sum(len(baselines) == 1 for baselines in state.pairs.values())
        for own, baselines in state.pairs.items():
            if len(baselines) != 1:
                state.differences[own] = without_baseline(baselines)
                continue
            (base,) = baselines
            found = stopping.compare(by_seed[own], by_seed[base], comparisons)
            state.differences[own] = replace(found, baseline=base)
            if found.verdict == Verdict.OPEN:
                wanted = stopping.next_check(min(len(by_seed[own]), len(by_seed[base])))
                state.needed += self._runs([own, base], self.comparing_seeds[:wanted])
