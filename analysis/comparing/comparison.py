"""A comparison: what some runs show, before any of it is put into a table or into words.

The report, `statistics.rank` and `statistics.compare` all start from one, and so always agree.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from td2048.analysis.reading.frames import Row, label_of
from td2048.config.conditions import parse_conditions
from td2048.config.identity import identity_in
from td2048.config.measures import SCORE, measure_in_words, require_measure
from td2048.deciding.configurations import Configuration, Grid
from td2048.deciding.differences import CHANCE_OF_ERROR, Differences, differences
from td2048.deciding.experiment import Experiment, State, stopping_of
from td2048.deciding.lengths import by_length, length_keys
from td2048.deciding.pairing import Pairs, pair_up, pair_with_first
from td2048.deciding.samples import Samples, best_first, have_diverged, sample_of, samples_of
from td2048.deciding.sequential import Race
from td2048.errors import InputError
from td2048.storage.manifest import Manifest, sweeps_at
from td2048.units import listed


class Comparison:
    """Some rows of `load_runs`, compared with a baseline.

    Args:
        runs: The rows.
        baseline: The label of a configuration, or KEY=VALUE words. By default it is the baseline of the sweep that
            the runs come from, or else the first configuration.
        named_sweeps: The sweeps whose folders the user gave.
        measure: What decides. By default it is the measure of that sweep, or else the mean score.

    Attributes:
        grid: The configurations.
        sweeps: The named sweeps, or the one whose runs these are exactly.
        search: The trials of that sweep, if it has the key `trials`.
        experiment: That sweep's experiment, if it has one and the baseline is its own.
        left_out: Without an experiment, the identities of the runs that chose a winner which is here on fresh seeds.
        state: What the experiment's runs say. Without an experiment it is empty.
        all_samples: Those of every configuration.
        unmeasured: The logs that do not give the measure. They have no samples.
        samples: Those that the verdicts rest on. After tuning, only the winners have any, on their fresh seeds.
        has_chosen_baseline: Whether the baseline is the user's or the sweep's, and not just the first.
        lengths: The keys that make the axis of lengths, if there is one.
        pairs: The baselines of each configuration.
        chance: The chance of error that the intervals share, where they are not those of an experiment.
    """

    def __init__(
        self,
        runs: Sequence[Row],
        baseline: Sequence[str] = (),
        named_sweeps: Mapping[Path, Manifest] | None = None,
        measure: str | None = None,
    ) -> None:
        folders = {run.get("sweep") for run in runs}
        listing = sweeps_at(map(Path, filter(None, folders)), may_be_damaged=True)
        origin = next(iter(listing.values())) if len(folders) == len(listing) == 1 else Manifest()
        places = {identity_in(name): place for place, name in enumerate(origin.runs)}
        is_whole = len(runs) == len(places) and places.keys() == {run.get("id") for run in runs}
        self.sweeps = dict(named_sweeps or (listing if is_whole else {}))
        # Ties go to the first configuration, so the order must be that of the sweep.
        runs = sorted(runs, key=lambda run: places[run["id"]]) if is_whole else runs
        # The last trials of a search may agree in a key, but it was chosen all the same.
        self.search = origin.search if is_whole else None
        self._searched_keys = origin.question.tune if self.search and origin.question else []
        self.grid = Grid(runs, self._searched_keys)
        measures = {sweep.measure for sweep in self.sweeps.values()} or {origin.measure}
        self.measure = measure or (measures.pop() if len(measures) == 1 else SCORE)
        self.experiment = self._replay(origin, baseline) if is_whole else None
        self.left_out = set() if self.experiment else _choosing_runs(runs, listing.values())
        self.all_samples, self.unmeasured = self._measured(samples_of(self.grid, self.left_out))
        # seeds=auto may have stopped at any check. With the smallest part of the chance, an interval holds at each.
        stoppings = filter(
            None, (stopping_of(sweep.question) for sweep in listing.values() if sweep.question)
        )
        self.chance = min(
            (min(map(each.chance_at, each.checks)) for each in stoppings), default=CHANCE_OF_ERROR
        )
        self.state = self.experiment.state(self.all_samples) if self.experiment else State()
        self.has_only_diverged = bool(self.all_samples) and all(map(have_diverged, self.all_samples.values()))
        if self.has_only_diverged:
            self.all_samples = {}  # There is nothing to rank them against.
        self.samples: Samples = (
            self.state.samples if self.has_tuned and self.all_samples else self.all_samples
        )

        wishes = [baseline, *((sweep.baseline or "").split() for sweep in (*self.sweeps.values(), origin))]
        words = next((words for words in wishes if self._matching(words)), None)
        if baseline and not any(own in self.all_samples for own in self._matching(baseline)):
            known = listed(list(map(label_of, self.all_samples)))
            raise InputError(
                f"the baseline {' '.join(baseline)} matches no finished run. These have some: {known}"
            )
        self.has_chosen_baseline = words is not None
        self.lengths = length_keys(self.grid, [*self.tune, *(word.partition("=")[0] for word in words or ())])
        self.pairs = self.state.pairs if self.experiment and words else self._pair_up(words)

    def _measured(self, samples: Samples) -> tuple[Samples, list[Configuration]]:
        for board in {own.board for own in samples}:
            require_measure(self.measure, board)
        lacking = [
            own for own in samples if any(math.isnan(each.means[self.measure]) for each in samples[own])
        ]
        if lacking and len(lacking) == len(samples):
            names = listed(list(map(label_of, lacking)))
            raise InputError(f"the {measure_in_words(self.measure)} is not given by {names}")
        return {own: seeds for own, seeds in samples.items() if own not in lacking}, lacking

    def _with_label(self, words: Sequence[str]) -> list[Configuration]:
        return [own for own in self.grid.configurations if label_of(own).split() == " ".join(words).split()]

    def _matching(self, words: Sequence[str]) -> list[Configuration]:
        if named := self._with_label(words):
            return named
        has_names = any(own.name for own in self.grid.configurations)
        if not words or (has_names and "=" not in words[0]):  # It is the name of no group and of no log.
            return []
        return self.grid.matching(parse_conditions(words))

    def _replay(self, sweep: Manifest, baseline: Sequence[str]) -> Experiment | None:
        own_baseline = (sweep.baseline or "").split()
        if not sweep.question or (baseline and self._matching(baseline) != self._matching(own_baseline)):
            return None
        known = Grid([run for run in self.grid.runs if run.get("mode")], self._searched_keys)
        if len(known.configurations) != sweep.question.configurations:
            return None
        return Experiment(known, sweep.question, parse_conditions(own_baseline))

    def _pair_up(self, words: Sequence[str] | None) -> Pairs:
        if not words:
            return pair_with_first(list(self.samples), self.lengths)
        if only := self._with_label(words):
            return pair_up(self.grid, only, [name for name in self.grid.varying if name not in self.lengths])
        return pair_up(self.grid, set(self._matching(words)), parse_conditions(words))

    def ranked(self, samples: Samples | None = None) -> list[list[Configuration]]:
        """For each length, from the shortest on, its configurations from the best on. By default, of `samples`."""
        samples = self.samples if samples is None else samples
        groups = by_length(samples, self.lengths)
        return [best_first({own: samples[own] for own in group}, self.measure) for group in groups]

    @property
    def tune(self) -> Sequence[str]:
        """The keys that the experiment tunes."""
        return self.experiment.question.tune if self.experiment else ()

    @property
    def has_tuned(self) -> bool:
        """Whether the experiment has a tuning, and that has ended."""
        return bool(self.experiment and self.tune and len(self.state.winners) == len(self.experiment.sides))

    @property
    def chosen_by(self) -> str:
        """The measure by which the experiment chose its runs. A report may be about another."""
        return self.experiment.question.measure if self.experiment else self.measure

    @property
    def adds_seeds(self) -> bool:
        """Whether the verdicts are those of seeds=auto."""
        return bool(self.experiment and self.experiment.stopping and self.chosen_by == self.measure)

    @property
    def races(self) -> list[Race]:
        """The race of each length, if the verdicts are those of seeds=auto without a baseline."""
        return self.state.races if self.adds_seeds else []

    @property
    def tuning_samples(self) -> Samples:
        """The samples of every configuration on which the tuning judged it, if it took part in one."""
        if not self.experiment or not self.tune:
            return self.all_samples
        tuned = {own for side in self.state.tunings for own in self.experiment.sides[side]}
        seeds = set(self.experiment.question.seeds)
        kept = {
            own: [sample for sample in samples if sample.seed in seeds or own not in tuned]
            for own, samples in self.all_samples.items()
        }
        return {own: samples for own, samples in kept.items() if samples}

    def differences(self, measure: str | None = None) -> Differences:
        """Each configuration's difference from its baseline. By default it is in the comparison's measure."""
        measure = measure or self.measure
        if (
            self.experiment
            and measure == self.chosen_by
            and (self.has_chosen_baseline or self.experiment.stopping)
        ):
            return self.state.differences
        return differences(self.samples, self.pairs, measure, chance=self.chance)


def _choosing_runs(runs: Sequence[Row], sweeps: Iterable[Manifest]) -> set[str]:
    """The identities of those runs that chose the winner of a sweep, if any of its fresh runs has a result here."""
    with_result = {run.get("id") for run in runs if sample_of(run)}
    found: set[str] = set()
    for sweep in sweeps:
        choosing = sweep.choosing_runs
        if with_result & (set(map(identity_in, sweep.runs)) - choosing):
            found |= choosing & with_result
    return found
