"""The comparison behind a report, together with all that is read from the runs' files for it."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from td2048.analysis.comparing.comparison import Comparison
from td2048.analysis.comparing.estimates import ranking_of
from td2048.analysis.comparing.leads import Leads
from td2048.analysis.comparing.logs import LogCheck, at_same_games, check_logs
from td2048.analysis.comparing.published import against_published
from td2048.analysis.comparing.trials import SideOfSearch, sides_of_search
from td2048.analysis.loading import stacked
from td2048.analysis.reading.blocks import fitting_block
from td2048.analysis.reading.entries import Entry
from td2048.config.identity import identity_in
from td2048.config.key_names import Keys
from td2048.config.measures import rate_columns
from td2048.config.studies import Study
from td2048.deciding.configurations import Configuration, label_of
from td2048.deciding.pairing import by_length
from td2048.errors import InputError
from td2048.paths import discreet
from td2048.storage.block_summaries import BLOCK
from td2048.storage.manifest import Manifest
from td2048.storage.run_record import RunRecord, Status
from td2048.storage.sweeps import as_one, sweeps_at
from td2048.units import counted


class StoredComparison(Comparison):
    """The runs and logs of `entries`, which were found at `paths`.

    Attributes:
        curves: The table of `load_curves`.
        tests: The table of `load_tests`.
        ranking: The table of `statistics.rank` for the ranked runs.
        common_games: Beside a log without a test, the count of training games at which all are scored.
        leads: What their training games say.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        entries: Sequence[Entry],
        baseline: Sequence[str] = (),
        measure: str | None = None,
    ) -> None:
        self.entries = entries
        self.curves = self._read_each(Entry.curve)
        self.tests = self._read_each(Entry.tests)
        for entry in entries:
            entry.score_by_training()
            entry.row["error"] = entry.row.get("error") and discreet(entry.row["error"])
        sweeps = {sweep.folders[0]: sweep.manifest for sweep in as_one(sweeps_at(paths))}
        rows, self.common_games = at_same_games(entries)
        super().__init__(rows, baseline, sweeps, measure)
        self._rates = rate_columns({own.board for own in self.grid.configurations})
        self.ranking = ranking_of(self, self.samples, self._rates)
        self._by_name = {entry.row["name"]: entry for entry in entries}
        self.leads = Leads({**self.tuning_samples, **self.samples}, self._by_name)

    @property
    def board(self) -> str:
        """The size of its board."""
        return next((run["board"] for run in self.grid.runs if run.get("board")), "4x4")

    @property
    def starts(self) -> int | None:
        """The threshold from which its test games start. A report has only one."""
        return None if self.common_games else next((own.starts for own in self.all_samples), None)

    @functools.cached_property
    def ranked_runs(self) -> list[tuple[Keys, Configuration]]:
        """The runs that count, with their configurations. After tuning, they are the winners on their fresh seeds."""
        if self.experiment and self.has_tuned:
            fresh = set(self.experiment.comparing_seeds)
            return [(run, own) for run, own in self.grid.runs_and_configurations if run.get("seed") in fresh]
        return [
            (run, own) for run, own in self.grid.runs_and_configurations if run.get("id") not in self.left_out
        ]

    @functools.cached_property
    def whole_ranking(self) -> pd.DataFrame:
        """The ranking of every configuration. After tuning, it has the scores that the tuning went by."""
        return ranking_of(self, self.tuning_samples, self._rates) if self.has_tuned else self.ranking

    @functools.cached_property
    def searched_sides(self) -> list[SideOfSearch]:
        """The trials of each side, if the sweep is a search."""
        return sides_of_search(self.search, self.tune)

    @property
    def full_length(self) -> str | None:
        """If there is an axis of lengths, the longest in words."""
        return self.length_in_words(self.ranked()[-1]) if self.lengths and self.samples else None

    @property
    def shorter(self) -> set[Configuration]:
        """The configurations that do not have the longest length."""
        return {own for group in by_length(self.grid.configurations, self.lengths)[:-1] for own in group}

    def at_full_length(self, ranking: pd.DataFrame) -> pd.DataFrame:
        """A ranking without those, unless it has no others."""
        rest = ranking[~ranking["configuration"].isin(list(map(label_of, self.shorter)))]
        return rest if len(rest) else ranking

    def length_in_words(self, configurations: Iterable[Configuration]) -> str | None:
        """The length of training that some configurations have in common, such as "1M moves". Logs have their games."""
        if self.common_games:
            return counted(self.common_games, "game")
        lengths: set[str | None] = set()
        for own in configurations:
            for entry in self.leads.entries_of([own]):
                games = entry.row.get("train_games")
                lengths.add(
                    entry.record.run.length_in_words if entry.record else games and counted(games, "game")
                )
        return lengths.pop() if len(lengths) == 1 else None

    def _read_each(self, read: Callable[[Entry], pd.DataFrame]) -> pd.DataFrame:
        """One damaged run must not cost the report on all the others, so its damage is only noted."""

        def read_or_note(entry: Entry) -> pd.DataFrame:
            try:
                return read(entry)
            except InputError as damage:
                entry.row["error"] = str(damage)
                return pd.DataFrame()

        return stacked(self.entries, read_or_note)

    @property
    def only_sweep(self) -> Manifest:
        """The sweep's manifest if there is exactly one, and otherwise an empty one."""
        return next(iter(self.sweeps.values())) if len(self.sweeps) == 1 else Manifest()

    @property
    def _only_study(self) -> Manifest:
        studies = [sweep for sweep in self.sweeps.values() if sweep.study]
        return studies[0] if len(studies) == 1 else Manifest()

    @property
    def study(self) -> dict[str, Any] | None:
        """The content of the study's file, if exactly one of the sweeps is a study."""
        return self._only_study.study

    @property
    def asks_about_baseline(self) -> bool:
        """Whether the differences from the baseline are what the user wants to know."""
        return (self.adds_seeds or self.has_chosen_baseline) and not self.asks_only_about_logs

    @functools.cached_property
    def log_checks(self) -> list[LogCheck]:
        """Each log beside our runs: beside the baseline if the user chose one of ours, or else beside the nearest."""
        ours: dict[Configuration, list[Entry]] = {}
        for run, own in self.grid.runs_and_configurations:
            if run.get("mode"):
                ours.setdefault(own, []).append(self._by_name[run["name"]])
        chosen = {own: ours[own] for own in self._matching(self._typed_baseline) if own in ours}
        logs = [entry for entry in self.entries if entry.log and entry.row["train_games"]]
        return check_logs(logs, chosen or ours) if logs else []

    @property
    def asks_only_about_logs(self) -> bool:
        """Whether the question is if some logs are right, and not how configurations differ."""
        return (
            bool(self.log_checks)
            and not self._typed_baseline
            and not any(row.get("group") for row in self._runs)
        )

    @property
    def arms(self) -> dict[str, dict[str, str]]:
        """The keys of each arm that the user has named, in the order of the grid."""
        known = {name: keys for sweep in self._listing.values() for name, keys in sweep.arms.items()}
        names = (keys[column] for column in self.grid.arms for keys in self.grid.all_keys.values())
        return {name: known[name] for name in names if name in known}

    @property
    def problems(self) -> list[Keys]:
        """The runs that are not finished, or have an error."""
        return [
            run
            for run in self.grid.runs
            if run["status"] not in (Status.FINISHED, Status.LOG) or run["error"]
        ]

    @functools.cached_property
    def records(self) -> dict[Configuration, RunRecord]:
        """The record of one run of each configuration, best first. Logs have none."""
        pairs = ((own, self._by_name[run["name"]].record) for run, own in self.grid.runs_and_configurations)
        records = {own: record for own, record in pairs if record}
        return {own: records[own] for own in (*itertools.chain(*self.ranked()), *records) if own in records}

    def curves_in_blocks(self, least_points: int) -> pd.DataFrame:
        """The curves again, in blocks that are small enough to give each configuration so many points."""
        games = {entry.row["name"]: entry.row.get("train_games") or 0 for entry in self.entries}
        shortest: dict[Configuration, float] = {}
        for run, own in self.grid.runs_and_configurations:
            if run["status"] == Status.FINISHED:
                shortest[own] = min(shortest.get(own, math.inf), games[run["name"]])
        blocks = {
            run["name"]: fitting_block(
                shortest[own] if run["status"] == Status.FINISHED else games[run["name"]],
                least_points,
            )
            for run, own in self.grid.runs_and_configurations
        }
        if set(blocks.values()) <= {BLOCK}:
            return self.curves
        return self._read_each(lambda entry: entry.curve(blocks[entry.row["name"]]))

    def against_published(self) -> pd.DataFrame | None:
        """The study's published values beside the results of its own runs, if it lists any."""
        if not self.study or not self.study.get("published"):
            return None
        published = Study.parse({"published": self.study["published"]}).published
        identities = set(map(identity_in, self._only_study.runs))
        runs = [(run, own) for run, own in self.grid.runs_and_configurations if run.get("id") in identities]
        if self.has_tuned:  # A winner's seeds of the tuning flatter it.
            runs = [*self.ranked_runs, *((run, own) for run, own in runs if own not in self.samples)]
        return against_published(runs, self.curves, published, self.study["comparable"])
