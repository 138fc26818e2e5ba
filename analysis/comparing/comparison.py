"""A comparison: all the numbers behind one report, before any of them is put into words or drawn."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from td2048.analysis import experiments, statistics
from td2048.analysis.comparing.published import against_published
from td2048.analysis.differences import differences, pairs_for, verdicts_table
from td2048.analysis.estimates import scored_on_training, with_diverged_as_zero
from td2048.analysis.loading import runs_table, stacked
from td2048.analysis.reading.blocks import fitting_block
from td2048.analysis.reading.entries import Entry, find_entries
from td2048.analysis.reading.frames import labelled, varying_keys
from td2048.config.studies import Study
from td2048.deciding.experiment import State
from td2048.deciding.pairing import Pairs
from td2048.errors import InputError
from td2048.storage import manifest
from td2048.storage.block_summaries import BLOCK
from td2048.storage.run_record import RunRecord, Status


class Comparison:
    """The runs and logs of `entries`, which were found at `paths`.

    Attributes:
        runs: The table of `load_runs`, with the label of each run's `configuration`.
        curves: The table of `load_curves`.
        tests: The table of `load_tests`.
        ranking: The table of `statistics.rank`.
        keys: The keys that vary.
        sweeps: The manifest of each sweep among the paths.
        study: The content of the study's file, if exactly one of those sweeps is a study.
        scored: The runs that the ranking is made from. Those that diverged are among them, with a score of 0.
        experiment: The sweep's experiment, if the report is on exactly that, with the sweep's own baseline.
        state: What the experiment's runs say. Without an experiment it is empty.
        pairs: The baselines of each configuration.
        has_chosen_baseline: Whether the user named a baseline. Otherwise the first configuration serves.
    """

    def __init__(self, paths: Sequence[Path], entries: Sequence[Entry], baseline: Sequence[str] = ()) -> None:
        self.entries = entries
        sweeps = {
            path.resolve(): manifest.Manifest.read(path) for path in paths if (path / manifest.FILE).exists()
        }
        self.sweeps = list(sweeps.values())
        self._study_folders = [path for path, sweep in sweeps.items() if sweep.study]
        self.study: dict[str, Any] | None = None
        if len(self._study_folders) == 1:
            self.study = sweeps[self._study_folders[0]].study

        self.curves = self._read_each(Entry.curve)
        self.tests = self._read_each(Entry.tests)
        runs = labelled(scored_on_training(runs_table(entries), self.curves))
        self.experiment = experiments.experiment_of(self.only_sweep, len(runs), baseline)
        self.state = State()
        if self.experiment:
            # A stored run may spell its keys otherwise than the experiment did, such as with another file name.
            runs["configuration"] = (
                runs["id"].map(self.only_sweep.configurations).fillna(runs["configuration"])
            )
            self.state = self.experiment.state(experiments.results_of(runs))
        self._is_partial = ~runs["status"].isin([Status.FINISHED, Status.LOG])
        self.scored = with_diverged_as_zero(runs.copy())
        if self.experiment:
            self.scored = experiments.without_luck_of_tuning(self.scored, self.experiment, self.state)
        # An unfinished run has a curve of its own, so that it does not bend the curve of the other seeds.
        runs["configuration"] = [
            f"{name} seed={seed} ({status})" if is_partial else name
            for name, seed, status, is_partial in zip(
                runs["configuration"], runs["seed"], runs["status"], self._is_partial, strict=True
            )
        ]
        self.runs = runs
        self.keys = varying_keys(runs)
        self.ranking = statistics.rank(self.scored)
        self.has_chosen_baseline = bool(baseline) or any(sweep.baseline for sweep in self.sweeps)
        self.pairs = self.state.pairs if self.experiment else self._pair_up(baseline)

    def _read_each(self, read: Callable[[Entry], pd.DataFrame]) -> pd.DataFrame:
        """One damaged run must not cost the report on all the others, so its damage is only noted."""

        def read_or_note(entry: Entry) -> pd.DataFrame:
            try:
                return read(entry)
            except InputError as damage:
                entry.row["error"] = str(damage)
                return pd.DataFrame()

        return stacked(self.entries, read_or_note)

    def _pair_up(self, asked: Sequence[str]) -> Pairs:
        """Pair with the baseline that was asked for; or else with the sweep's; or else with the first configuration."""
        wishes = [asked] if asked else [*((sweep.baseline or "").split() for sweep in self.sweeps), ()]
        for words in wishes:
            if (pairs := pairs_for(self.scored, words)) is not None:
                return pairs
        if asked:
            raise InputError(f"the baseline {' '.join(asked)} matches no finished run")
        return {}

    @property
    def adds_seeds(self) -> bool:
        """Whether the verdicts are those of seeds=auto."""
        return bool(self.experiment and self.experiment.rule)

    @property
    def is_race(self) -> bool:
        """Whether seeds=auto had no baseline, and so looked for the best configuration."""
        return bool(self.experiment and self.experiment.rule and self.experiment.pairs is None)

    def differences(self, measure: str = "mean_score") -> pd.DataFrame:
        """Each configuration's difference from its baseline. With seeds=auto there are only those of the score."""
        if self.adds_seeds:
            return verdicts_table(self.state.verdicts if measure == "mean_score" else {}, self.pairs)
        return differences(self.scored, self.pairs, measure)

    @property
    def only_sweep(self) -> manifest.Manifest:
        """The sweep's manifest if the paths have exactly one, and otherwise an empty one."""
        return self.sweeps[0] if len(self.sweeps) == 1 else manifest.Manifest()

    @property
    def problems(self) -> pd.DataFrame:
        """The runs that are not finished, or have an error."""
        return self.runs[self._is_partial | self.runs["error"].notna()]

    @functools.cached_property
    def records(self) -> dict[str, RunRecord]:
        """The record of one run of each configuration, best first. Logs have none."""
        entries = dict(zip(self.runs["configuration"], self.entries, strict=True))
        best_first = dict.fromkeys(
            [*(name for name in self.ranking["configuration"] if name in entries), *entries]
        )
        return {name: record for name in best_first if (record := entries[name].record)}

    def curves_in_blocks(self, least_points: int) -> pd.DataFrame:
        """The curves again, in blocks that are small enough to give each configuration so many points."""
        lengths = self.runs["train_games"].fillna(0).groupby(self.runs["configuration"]).transform("min")
        sizes = [fitting_block(games, least_points) for games in lengths]
        blocks = dict(zip(self.runs["name"], sizes, strict=True))
        if set(sizes) <= {BLOCK}:
            return self.curves
        return self._read_each(lambda entry: entry.curve(blocks[entry.row["name"]]))

    def against_published(self) -> pd.DataFrame | None:
        """The study's published values beside the results of its own runs, if it lists any."""
        if not self.study or not self.study.get("published"):
            return None
        published = Study.parse({"published": self.study["published"]}).published
        of_study = {entry.fingerprint for entry in find_entries(self._study_folders)}
        own_runs = self.runs[[entry.fingerprint in of_study for entry in self.entries]]
        return against_published(own_runs, self.curves, published, self.study["comparable"])
