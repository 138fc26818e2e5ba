"""A comparison: what some runs show, before any of it is put into a table or into words.

The report, `statistics.rank` and `statistics.compare` all start from one, and so always agree.
"""

import contextlib
import functools
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from td2048.config.arms import arms_of
from td2048.config.conditions import parse_conditions
from td2048.config.identity import identity_in
from td2048.config.key_names import Keys
from td2048.config.measures import SCORE, measure_in_words, require_measure
from td2048.deciding.configurations import Configuration, Grid, label_of
from td2048.deciding.differences import CHANCE_OF_ERROR, Differences, differences
from td2048.deciding.experiment import Experiment, State, stopping_of
from td2048.deciding.pairing import Pairs, by_length, length_keys, pair_up, pair_with_first
from td2048.deciding.samples import (
    Samples,
    best_first,
    choosing_runs,
    have_diverged,
    mean_of,
    samples_of,
)
from td2048.deciding.sequential import Race
from td2048.errors import InputError
from td2048.storage.manifest import Manifest, SearchRecord
from td2048.storage.sweeps import sweeps_at
from td2048.units import listed


class Comparison:
    """Some rows of `load_runs`, compared with a baseline.

    Args:
        runs: The rows.
        baseline: The label of a configuration, or KEY=VALUE words. By default it is the baseline of the sweep that
            the runs come from, or else the first configuration.
        named_sweeps: The sweeps whose folders the user gave.
        measure: What decides. By default it is the measure of that sweep, or else the mean score.
    """

    def __init__(
        self,
        runs: Sequence[Keys],
        baseline: Sequence[str] = (),
        named_sweeps: Mapping[Path, Manifest] | None = None,
        measure: str | None = None,
    ) -> None:
        self._runs = runs
        self._typed_baseline = baseline
        self._named_sweeps = named_sweeps
        self._typed_measure = measure
        for board in {own.board for own in self._scored}:
            require_measure(self.measure, board)
        if self.unmeasured and len(self.unmeasured) == len(self._scored):
            names = listed(list(map(label_of, self.unmeasured)))
            raise InputError(f"the {measure_in_words(self.measure)} is not given by {names}")
        if baseline and not any(own in self.all_samples for own in self._matching(baseline)):
            known = listed(list(map(label_of, self.all_samples)))
            raise InputError(
                f"the baseline {' '.join(baseline)} matches no finished run. These have some: {known}"
            )

    @functools.cached_property
    def _listing(self) -> dict[Path, Manifest]:
        """The sweeps that any of the runs come from."""
        folders = {Path(run["sweep"]) for run in self._runs if run.get("sweep")}
        if self._named_sweeps and folders <= self._named_sweeps.keys():
            return {folder: self._named_sweeps[folder] for folder in folders}
        return sweeps_at(folders, may_be_damaged=True)

    @functools.cached_property
    def _origin(self) -> Manifest:
        """The one sweep that all the runs come from, or else an empty one."""
        has_one = len({run.get("sweep") for run in self._runs}) == len(self._listing) == 1
        return next(iter(self._listing.values())) if has_one else Manifest()

    @functools.cached_property
    def _is_whole_sweep(self) -> bool:
        identities = set(map(identity_in, self._origin.runs))
        return len(self._runs) == len(identities) and identities == {run.get("id") for run in self._runs}

    @property
    def sweeps(self) -> Mapping[Path, Manifest]:
        """The named sweeps, or the one whose runs these are exactly."""
        return self._named_sweeps or (self._listing if self._is_whole_sweep else {})

    @property
    def search(self) -> SearchRecord | None:
        """The trials of that sweep, if it has the key `trials`."""
        return self._origin.search if self._is_whole_sweep else None

    @property
    def _searched_keys(self) -> Sequence[str]:
        """The last trials of a search may agree in a key, but it was chosen all the same. So labels show it."""
        return self._origin.question.tune if self.search and self._origin.question else ()

    @functools.cached_property
    def grid(self) -> Grid:
        """The configurations. Ties go to the first, so a sweep's are in its own order."""
        if not self._is_whole_sweep:
            return Grid(self._runs)
        places = {identity_in(name): place for place, name in enumerate(self._origin.runs)}
        return Grid(sorted(self._runs, key=lambda run: places[run["id"]]), self._searched_keys)

    @functools.cached_property
    def measure(self) -> str:
        """What decides."""
        measures = {sweep.measure for sweep in self.sweeps.values()} or {self._origin.measure}
        return self._typed_measure or (measures.pop() if len(measures) == 1 else SCORE)

    @functools.cached_property
    def experiment(self) -> Experiment | None:
        """That of the sweep, if these are all its runs and the baseline is its own."""
        question, own_baseline = self._origin.question, (self._origin.baseline or "").split()
        if not question or not self._is_whole_sweep:
            return None
        if self._typed_baseline and self._matching(self._typed_baseline) != self._matching(own_baseline):
            return None
        known = [run for run in self.grid.runs if run.get("mode")]
        grid = self.grid if len(known) == len(self._runs) else Grid(known, self._searched_keys)
        if len(grid.configurations) != question.configurations:
            return None
        return Experiment(grid, question, parse_conditions(own_baseline, self._runs))

    @functools.cached_property
    def left_out(self) -> set[str]:
        """Without an experiment, the identities of the runs that chose a winner which is here on fresh seeds."""
        return set() if self.experiment else choosing_runs(self._runs, self._listing.values())

    @functools.cached_property
    def _scored(self) -> Samples:
        return samples_of(self.grid, self.left_out)

    @functools.cached_property
    def unmeasured(self) -> list[Configuration]:
        """The logs that do not give the measure."""
        return [own for own, seeds in self._scored.items() if math.isnan(mean_of(seeds, self.measure))]

    @property
    def has_only_diverged(self) -> bool:
        """Whether every run has diverged, so that there is nothing to rank them against."""
        return bool(self._scored) and all(map(have_diverged, self._scored.values()))

    @functools.cached_property
    def all_samples(self) -> Samples:
        """Those of every configuration that can be ranked."""
        if self.has_only_diverged:
            return {}
        return {own: seeds for own, seeds in self._scored.items() if own not in self.unmeasured}

    @functools.cached_property
    def state(self) -> State:
        """What the experiment's runs say. Without an experiment it is empty."""
        return self.experiment.state(self._scored) if self.experiment else State()

    @property
    def samples(self) -> Samples:
        """Those that the verdicts rest on. After tuning, only the winners have any, on their fresh seeds."""
        return self.state.samples if self.has_tuned and self.all_samples else self.all_samples

    @functools.cached_property
    def chance(self) -> float:
        """The chance of error that the intervals share, where they are not those of an experiment.

        seeds=auto may have stopped at any check. With the smallest part of the chance, an interval holds at each.
        """
        stoppings = filter(
            None, (stopping_of(sweep.question) for sweep in self._listing.values() if sweep.question)
        )
        return min((min(map(each.chance_at, each.checks)) for each in stoppings), default=CHANCE_OF_ERROR)

    @functools.cached_property
    def _baseline(self) -> Sequence[str]:
        """The user's words, or else those of a sweep. It is empty if none of them matches anything."""
        of_sweeps = ((sweep.baseline or "").split() for sweep in (*self.sweeps.values(), self._origin))
        for words in (self._typed_baseline, *of_sweeps):
            with contextlib.suppress(InputError):  # A sweep's may name an arm that is not among these runs.
                if self._matching(words):
                    return words
        return ()

    @property
    def has_chosen_baseline(self) -> bool:
        """Whether the baseline is the user's or the sweep's, and not just the first configuration."""
        return bool(self._baseline)

    @functools.cached_property
    def lengths(self) -> list[str]:
        """The keys that make the axis of lengths, if there is one."""
        return length_keys(self.grid, [*self.tune, *(re.split("[=<>]", word)[0] for word in self._baseline)])

    @functools.cached_property
    def pairs(self) -> Pairs:
        """The baselines of each configuration."""
        if not (words := self._baseline):
            return pair_with_first(list(self.samples), self.lengths)
        if self.experiment:
            return self.state.pairs
        if only := self._with_label(words):
            return pair_up(self.grid, only, [name for name in self.grid.varying if name not in self.lengths])
        return pair_up(self.grid, set(self._matching(words)), parse_conditions(words, self._runs))

    def _with_label(self, words: Sequence[str]) -> list[Configuration]:
        return [own for own in self.grid.configurations if label_of(own).split() == " ".join(words).split()]

    def _matching(self, words: Sequence[str]) -> list[Configuration]:
        if named := self._with_label(words):
            return named
        has_names = any(own.name for own in self.grid.configurations)
        has_arms = any(map(arms_of, self._runs))
        if not words or (has_names and not has_arms and "=" not in words[0]):  # It names no group and no log.
            return []
        return self.grid.matching(parse_conditions(words, self._runs))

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
