"""One comparison of runs: its tables, its figures, and report.html."""

import dataclasses
import textwrap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from td2048.analysis import plots, statistics
from td2048.analysis.blocks import fitting_block
from td2048.analysis.configurations import labelled, records, varying_keys
from td2048.analysis.figures.canvas import Figure
from td2048.analysis.figures.curves import require_recorded
from td2048.analysis.loading import LOG, Entry, Paths, as_paths, find_entries, runs_frame, stacked
from td2048.analysis.published import against_published
from td2048.analysis.report_files import PAGE, Files, replace_report, report_files
from td2048.analysis.tables import report_tables, search_tables
from td2048.analysis.tables.table import TERMINAL_COLUMNS, Table
from td2048.analysis.tiles import boards_in, shown_rates, win_rate
from td2048.config import labels
from td2048.config.identity import identity_in
from td2048.config.keys import RunConfig
from td2048.config.patterns import weight_bytes
from td2048.config.schema import spelled
from td2048.config.studies import Study
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError
from td2048.foreign.logs import Hints
from td2048.storage import manifest
from td2048.storage.game_log import BLOCK
from td2048.storage.solutions import is_solvable
from td2048.storage.store import FINISHED, stored_config
from td2048.units import size

_MOST_TUPLE_SETS = 12
_MOST_MARKS = 25
_MOST_PRINTED = 40


def _alpha_changes(config: RunConfig, games: int) -> list[int]:
    """Games after which alpha jumps. A schedule that changes it all the time gets no marks."""
    jumps = config.schedule.jumps(min(games, config.tc_after or games))
    switch = [config.tc_after] if config.tc_after and config.tc_after < games else []
    return [*(jumps if len(jumps) <= _MOST_MARKS else []), *switch]


def _or_nothing(read: Callable[[Entry], pd.DataFrame]) -> Callable[[Entry], pd.DataFrame]:
    """One damaged run must not cost the report on all the others."""

    def tolerant(entry: Entry) -> pd.DataFrame:
        try:
            return read(entry)
        except InputError as damage:
            entry.row["error"] = str(damage)
            return pd.DataFrame()

    return tolerant


def chosen_entries(paths: Paths, where: Sequence[str] = (), hints: Hints | None = None) -> list[Entry]:
    """`where` is a list of KEY=VALUE. It never drops a log."""
    conditions = labels.parse_conditions(where)
    entries = [e for e in find_entries(paths, hints) if e.log or labels.matches(e.row, conditions)]
    if where and all(entry.log for entry in entries):
        raise InputError(f"no run has {' '.join(where)}")
    return entries


class Report:
    """Of the runs at `paths`, or of `entries` if those were chosen already. `baseline` is a list of KEY=VALUE."""

    def __init__(
        self,
        paths: Paths,
        where: Sequence[str] = (),
        baseline: Sequence[str] = (),
        x: str = "games",
        entries: Sequence[Entry] | None = None,
    ) -> None:
        self._entries, self._x = chosen_entries(paths, where) if entries is None else entries, x
        sweeps = {
            p.resolve(): manifest.Manifest.read(p) for p in as_paths(paths) if (p / manifest.FILE).exists()
        }
        self._sweeps = list(sweeps.values())
        studies = {path: sweep.study for path, sweep in sweeps.items() if sweep.study}
        self._study = next(iter(studies.values())) if len(studies) == 1 else None
        self._of_study = {entry.key for entry in find_entries(studies)} if self._study else set()
        self._search = self._sweeps[0] if len(self._sweeps) == 1 else manifest.Manifest()

        self.curves = stacked(self._entries, _or_nothing(Entry.curve))
        require_recorded(self.curves, x)
        self._tests = stacked(self._entries, _or_nothing(Entry.tests))
        runs = labelled(statistics.scored_on_training(runs_frame(self._entries), self.curves))
        # An unfinished run must not bend its configuration's curve.
        partial = ~runs["status"].isin([FINISHED, LOG])
        runs["configuration"] = [
            f"{run.configuration} seed={run.seed} ({run.status})" if apart else run.configuration
            for run, apart in zip(runs.itertuples(), partial, strict=True)
        ]
        self.runs, self.keys = runs, varying_keys(runs)
        self.ranking = statistics.rank(runs)
        self.baseline, self._baseline_was_asked = self._choose_baseline(baseline), bool(baseline)
        basis = report_tables.basis(self.ranking) if len(self.ranking) else ""
        self.tables = {
            name: dataclasses.replace(table, caption=f"{table.caption} {basis}".strip())
            for name, table in self._tables()
        }
        if self._search.heats:
            self.tables["heats"] = search_tables.heats_table(self._search.heats)
        if len(problems := runs[partial | runs["error"].notna()]):
            self.tables["problems"] = report_tables.problems_table(problems)

    def _choose_baseline(self, asked: Sequence[str]) -> str | None:
        """The one asked for; else the sweep's; else the first configuration that was given."""
        scored = records(self.runs.dropna(subset="mean_score"))

        def matching(words: Sequence[str]) -> list[str]:
            conditions = labels.parse_conditions(words)
            return [run["configuration"] for run in scored if labels.matches(run, conditions)]

        if asked and not matching(asked):
            raise InputError(f"the baseline {' '.join(asked)} matches no finished run")
        wishes = [asked] if asked else [(sweep.baseline or "").split() for sweep in self._sweeps]
        wishes.append([])
        return next((name for words in wishes for name in matching(words)), None)

    def _tables(self) -> Iterator[tuple[str, Table]]:
        wins = win_rate(self.runs)
        if self._study and self._study.get("published"):
            study = Study.parse({"published": self._study["published"]})
            own = self.runs[[entry.key in self._of_study for entry in self._entries]]
            comparison = against_published(own, self.curves, study.published, self._study["comparable"])
            yield "published", report_tables.published_table(comparison)
        if len(self.ranking):
            yield "ranking", report_tables.ranking_table(self.ranking)
            for name, measure in (("grid", "mean_score"), ("grid_wins", wins)):
                if self.ranking[measure].max() > 0 and (
                    grid := report_tables.grid_table(self.ranking, measure)
                ):
                    yield name, grid
            yield "intervals", report_tables.intervals_table(self.ranking)
            reach = statistics.games_to_reach(self.runs, self.curves)
            order = {name: place for place, name in enumerate(self.ranking["configuration"])}
            if reach["reached"].any():
                reach = reach.sort_values("configuration", key=lambda names: names.map(order), kind="stable")
                yield "games_to_reach", report_tables.reach_table(reach)
        if self.baseline and len(self.ranking) > 1:
            for name, measure in (("score_differences", "mean_score"), ("win_differences", wins)):
                if self.ranking[measure].max() > 0:
                    differences = statistics.compare(self.runs, self.baseline, measure)
                    table = report_tables.differences_table(differences, measure)
                    yield name, dataclasses.replace(table, caption=f"Each minus {self.baseline}.")

    def _configs(self) -> dict[str, tuple[RunConfig, int]]:
        """For each configuration, best first: one run's config and its number of training games."""
        named = dict(zip(self.runs["configuration"], self._entries, strict=True))
        ordered = ((name, named[name]) for name in dict.fromkeys([*self.ranking["configuration"], *named]))
        return {name: (stored_config(e.record), e.row["train_games"] or 0) for name, e in ordered if e.record}

    def _drawn_curves(self) -> pd.DataFrame:
        """In blocks that suit each configuration's length."""
        lengths = self.runs["train_games"].fillna(0).groupby(self.runs["configuration"]).transform("min")
        blocks = dict(zip(self.runs["name"], map(fitting_block, lengths), strict=True))
        if set(blocks.values()) <= {BLOCK}:
            return self.curves
        return stacked(self._entries, _or_nothing(lambda entry: entry.curve(blocks[entry.row["name"]])))

    def figures(self) -> Iterator[tuple[str, Figure]]:
        ranking, configs, board = self.ranking, self._configs(), boards_in(self.runs)[-1]
        changes = {name: _alpha_changes(*config) for name, config in configs.items()}
        tests = self._tests[self._tests["name"].isin(self.runs.loc[self.runs["eval.every"].notna(), "name"])]
        for name, curves, x in (("curves", self._drawn_curves(), self._x), ("tests", tests, "games")):
            if len(curves):
                yield name, plots.plot_curves(statistics.curve_bands(self.runs, curves), None, changes, x)
        if len(ranking):
            if ranking["seeds"].sum() > 1:
                yield "ranking", plots.plot_ranking(ranking, self.runs)
            if len(ranking.dropna(subset=shown_rates(ranking))):
                yield "top_tiles", plots.plot_top_tiles(ranking)
            ours = ranking[ranking["configuration"].isin(configs)]
            if keys := [key for key in self.keys if ours[key].nunique(dropna=False) > 1]:
                yield "effects", plots.plot_effects(ours, keys)
            if len(keys) > 1:
                across, down = sorted(keys, key=lambda key: -ours[key].nunique())[:2]
                yield "heat_map", plots.plot_heat_map(ours, down, across)
        if tuple_sets := _tuple_sets([config for config, _ in configs.values()]):
            yield "tuples", plots.plot_tuples(tuple_sets, board)

        for number, shapes in search_tables.round_drawings(self._search.heats).items():
            yield f"round_{number}", plots.plot_tuples(shapes, board)

    def _search_verdict(self) -> str | None:
        """How the winner of `td2048 select` did against its baseline."""
        scored = {run["id"]: run["configuration"] for run in records(self.runs.dropna(subset="mean_score"))}
        winner, baseline = (
            scored.get(identity_in(name or "") or "") for name in (self._search.winner, self._search.baseline)
        )
        if not winner or not baseline:
            return None
        if winner == baseline:
            return f"The search chose {winner}. No other set of those shapes has equal memory."
        differences = report_tables.differences_table(statistics.compare(self.runs, baseline), "mean_score")
        _, difference, interval, verdict = next(row for row in differences.rows if row[0] == winner)
        return (
            f"The search chose {winner}. Against {baseline}, of equal memory and drawn at random, "
            f"its score differs by {difference} ({interval}): {verdict}."
        )

    def _notes(self) -> list[str]:
        notes = [entry.assumptions for entry in self._entries if entry.assumptions]
        if self._study and not self._study["comparable"]:
            notes.append(
                "This study was shortened or changed, so it is not comparable with published values."
            )
        if len(self.ranking):
            single = int((self.ranking["seeds"] == 1).sum())
            which = "With one seed" if single == len(self.ranking) else "Where there is one seed"
            notes.append(
                "± is half a 95% interval" + ("." if single == len(self.ranking) else " over seeds.")
            )
            if single:
                notes[-1] += f" {which} it is over that run's games, and leaves out seed noise."
        if (self.runs["scored_on"] == "training").any():
            notes.append("A log or run without test games is scored by its last block of training games.")
        if (self.runs["init"].notna() & self.runs["init_digest"].isna()).any():
            notes.append(
                "Some runs of format 1 started from a file that has changed; they are grouped by its path."
            )
        if is_solvable(board := boards_in(self.runs)[-1]) and self.runs["optimum"].isna().all():
            notes.append(f"After td2048 solve --board {board}, reports show scores beside perfect play.")
        if self.runs["code"].notna().any():
            notes.append(
                "code is the digest of edited learning code; runs of different code are never pooled."
            )
        if self.runs["reproducible"].eq(False).any():
            notes.append("Runs with threads above 1 and no batch are not bit-reproducible.")
        return notes

    def as_text(self) -> str:
        """For the terminal."""
        parts = []
        asked = any(sweep.baseline for sweep in self._sweeps) or self._baseline_was_asked
        for name in (
            "ranking",
            *["score_differences"] * (asked and not self._search.heats),
            "published",
            "problems",
        ):
            if table := self.tables.get(name):
                cut = len(table.rows) - _MOST_PRINTED
                caption = f"... and {cut} more in the report. " * (cut > 0)
                caption += table.caption if name != "published" else ""
                parts.append(
                    dataclasses.replace(table, rows=table.rows[:_MOST_PRINTED], caption=caption).text()
                )
        notes = "\n".join(textwrap.fill(note, TERMINAL_COLUMNS) for note in self._notes())
        return "\n\n".join([*parts, notes, self._search_verdict() or ""]).strip("\n")

    def _page_values(self) -> dict[str, Any]:
        configs = {name: config for name, (config, _) in self._configs().items()}
        values = [labels.key_values(config) for config in configs.values()]
        keys = labels.key_columns(values[0] if values else [])
        shared = {key: spelled(values[0][key]) for key in keys if len({v.get(key) for v in values}) == 1}
        commands = {name: labels.as_command(config) for name, config in configs.items()}
        return {
            "study": self._study,
            "sources": self.tables["published"].numbers["source"].unique()
            if "published" in self.tables
            else [],
            "tables": self.tables,
            "notes": self._notes(),
            "search_verdict": self._search_verdict(),
            "keys": self.keys,
            "baseline": self.baseline,
            "run_count": len(self.runs),
            "best": records(self.ranking.head(1)),
            "ranked": len(self.ranking),
            "most_rows": plots.MOST_ROWS,
            "sweep_commands": [sweep.command for sweep in self._sweeps],
            "shared": {key: value for key, value in shared.items() if key != "seed" and value != "null"},
            "commands": commands,
        }

    def files(self, folder: Path) -> Files:
        frames = {"runs": self.runs, "curves": self.curves.round(4)}
        return report_files(folder, self.figures(), self.tables, frames, self._page_values())

    def write(self, folder: str | Path) -> Path:
        """Write report.html, and beside it every figure and table. Return the page's path."""
        replace_report(self.files(Path(folder)), [Path(entry.row["path"]) for entry in self._entries])
        return Path(folder, PAGE)


def _tuple_sets(configs: Sequence[RunConfig]) -> dict[str, list[str]]:
    sets = {}
    for pattern in list(dict.fromkeys(config.pattern for config in configs))[:_MOST_TUPLE_SETS]:
        memory = size(weight_bytes(pattern.tuples))
        title = f"{pattern.name}: {memory} of weights, {'' if pattern.symmetric else 'not '}symmetric"
        while title in sets:
            title += " "
        sets[title] = list(map(name_of, pattern.tuples))
    return sets
