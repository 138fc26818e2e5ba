"""A comparison: all the numbers behind one report, before any of them is put into words or drawn."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from td2048.analysis import statistics
from td2048.analysis.blocks import fitting_block
from td2048.analysis.configurations import labelled, rows_of, varying_keys
from td2048.analysis.entries import Entry, find_entries
from td2048.analysis.estimates import scored_on_training
from td2048.analysis.loading import runs_table, stacked
from td2048.analysis.published import against_published
from td2048.config.conditions import matches, parse_conditions
from td2048.config.studies import Study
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
        baseline: The label of the configuration that the others are compared with.
        has_chosen_baseline: Whether the user named it. Otherwise it is just the first configuration.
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
        self._is_partial = ~runs["status"].isin([Status.FINISHED, Status.LOG])
        # An unfinished run is a configuration of its own, so that it does not bend the curve of the others.
        runs["configuration"] = [
            f"{run.configuration} seed={run.seed} ({run.status})" if is_partial else run.configuration
            for run, is_partial in zip(runs.itertuples(), self._is_partial, strict=True)
        ]
        self.runs = runs
        self.keys = varying_keys(runs)
        self.ranking = statistics.rank(runs)
        self.baseline = self._choose_baseline(baseline)
        self.has_chosen_baseline = bool(baseline) or any(sweep.baseline for sweep in self.sweeps)

    def _read_each(self, read: Callable[[Entry], pd.DataFrame]) -> pd.DataFrame:
        """One damaged run must not cost the report on all the others, so its damage is only noted."""

        def read_or_note(entry: Entry) -> pd.DataFrame:
            try:
                return read(entry)
            except InputError as damage:
                entry.row["error"] = str(damage)
                return pd.DataFrame()

        return stacked(self.entries, read_or_note)

    def _choose_baseline(self, asked: Sequence[str]) -> str | None:
        """The one that was asked for; or else the sweep's; or else the first configuration."""
        scored = rows_of(self.runs.dropna(subset="mean_score"))

        def matching(words: Sequence[str]) -> list[str]:
            conditions = parse_conditions(words)
            return [run["configuration"] for run in scored if matches(run, conditions)]

        if asked and not matching(asked):
            raise InputError(f"the baseline {' '.join(asked)} matches no finished run")
        wishes = [asked] if asked else [(sweep.baseline or "").split() for sweep in self.sweeps]
        return next((name for words in [*wishes, ()] for name in matching(words)), None)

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
        best_first = dict.fromkeys([*self.ranking["configuration"], *entries])
        return {name: record for name in best_first if (record := entries[name].record)}

    def curves_to_draw(self) -> pd.DataFrame:
        """The curves again, in blocks that suit the length of each configuration."""
        lengths = self.runs["train_games"].fillna(0).groupby(self.runs["configuration"]).transform("min")
        blocks = dict(zip(self.runs["name"], map(fitting_block, lengths), strict=True))
        if set(blocks.values()) <= {BLOCK}:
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
