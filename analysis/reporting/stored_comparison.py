"""The comparison behind a report, together with all that is read from the runs' files for it."""

import functools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from td2048.analysis.comparing.comparison import Comparison
from td2048.analysis.comparing.estimates import ranking_of
from td2048.analysis.comparing.leads import Leads
from td2048.analysis.comparing.published import against_published
from td2048.analysis.comparing.trials import SideOfSearch, sides_of_search
from td2048.analysis.loading import runs_table, stacked
from td2048.analysis.reading.blocks import fitting_block, scored_on_training
from td2048.analysis.reading.entries import Entry
from td2048.analysis.reading.frames import label_of, rows_of
from td2048.analysis.reading.tiles import win_columns_in
from td2048.config.identity import identity_in
from td2048.config.studies import Study
from td2048.deciding.configurations import Configuration
from td2048.deciding.lengths import by_length
from td2048.errors import InputError
from td2048.paths import discreet
from td2048.storage.block_summaries import BLOCK
from td2048.storage.manifest import Manifest, sweeps_at
from td2048.storage.run_record import RunRecord, Status
from td2048.units import counted


class StoredComparison(Comparison):
    """The runs and logs of `entries`, which were found at `paths`.

    Attributes:
        runs: The table of `load_runs`, with the label of each run's `configuration`.
        curves: The table of `load_curves`.
        tests: The table of `load_tests`.
        ranking: The table of `statistics.rank` for the ranked runs.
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
        runs = scored_on_training(runs_table(entries), self.curves)
        runs["error"] = runs["error"].map(discreet, na_action="ignore")
        super().__init__(rows_of(runs), baseline, sweeps_at(paths), measure)

        labels = {
            run["name"]: label_of(own) for run, own in zip(self.grid.runs, self.grid.of_runs, strict=True)
        }
        self.runs = runs.assign(configuration=runs["name"].map(labels))
        self.ranking = ranking_of(self, self.samples, win_columns_in(runs))
        self.leads = Leads(
            {**self.tuning_samples, **self.samples}, {entry.row["name"]: entry for entry in entries}
        )

    @functools.cached_property
    def ranked_runs(self) -> pd.DataFrame:
        """The runs that count. After tuning, these are only the winners on their fresh seeds."""
        if self.experiment and self.has_tuned:
            return self.runs[self.runs["seed"].isin(self.experiment.comparing_seeds)]
        return self.runs[~self.runs["id"].isin(self.left_out)]

    @functools.cached_property
    def whole_ranking(self) -> pd.DataFrame:
        """The ranking of every configuration. After tuning, it has the scores that the tuning went by."""
        return (
            ranking_of(self, self.tuning_samples, win_columns_in(self.runs))
            if self.has_tuned
            else self.ranking
        )

    @functools.cached_property
    def searched_sides(self) -> list[SideOfSearch]:
        """The trials of each side, if the sweep is a search."""
        return sides_of_search(self.search, self.tune)

    @property
    def full_length(self) -> str | None:
        """If there is an axis of lengths, the longest in words."""
        return self.length_in_words(self.ranked()[-1]) if self.lengths and self.samples else None

    def at_full_length(self, table: pd.DataFrame) -> pd.DataFrame:
        """Those rows of a table whose `configuration` has the longest length, which are all if there is only one."""
        shorter = by_length(self.grid.configurations, self.lengths)[:-1]
        rest = table[~table["configuration"].isin([label_of(own) for group in shorter for own in group])]
        return rest if len(rest) else table

    def length_in_words(self, configurations: Iterable[Configuration]) -> str | None:
        """The length of training that some configurations have in common, such as "1M moves". Logs have their games."""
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
        return self.adds_seeds or self.has_chosen_baseline

    @property
    def problems(self) -> pd.DataFrame:
        """The runs that are not finished, or have an error."""
        return self.runs[
            ~self.runs["status"].isin([Status.FINISHED, Status.LOG]) | self.runs["error"].notna()
        ]

    @functools.cached_property
    def records(self) -> dict[str, RunRecord]:
        """The record of one run of each configuration, best first. Logs have none."""
        pairs = zip(self.runs["configuration"], self.entries, strict=True)
        records = {name: entry.record for name, entry in pairs if entry.record}
        return {name: records[name] for name in (*self.ranking["configuration"], *records) if name in records}

    def curves_in_blocks(self, least_points: int) -> pd.DataFrame:
        """The curves again, in blocks that are small enough to give each configuration so many points."""
        groups = [
            self.runs["configuration"],
            self.runs["name"].where(self.runs["status"] != Status.FINISHED, ""),
        ]
        lengths = self.runs["train_games"].fillna(0).groupby(groups).transform("min")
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
        runs = self.runs[self.runs["id"].isin(list(map(identity_in, self._only_study.runs)))]
        if self.has_tuned:  # A winner's seeds of the tuning flatter it.
            runs = runs[
                runs.index.isin(self.ranked_runs.index)
                | ~runs["configuration"].isin(self.ranking["configuration"])
            ]
        return against_published(runs, self.curves, published, self.study["comparable"])
