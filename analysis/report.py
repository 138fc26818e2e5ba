"""One comparison of runs: its tables, its figures, and report.html."""

import base64
import io
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from td2048.analysis import plots, report_tables, selection, statistics
from td2048.analysis.grouping import labelled, records, varying_keys
from td2048.analysis.loading import LOG, RATES, Entry, Paths, as_paths, find_entries, runs_frame, stacked
from td2048.analysis.pages import render
from td2048.analysis.published import against_published
from td2048.analysis.tables import Table, write_csv
from td2048.config import labels
from td2048.config.identity import identity_in
from td2048.config.keys import RunConfig
from td2048.config.parsing import hex_name
from td2048.config.patterns import weight_bytes
from td2048.config.schema import spelled
from td2048.config.studies import Study
from td2048.errors import InputError
from td2048.storage import manifest
from td2048.storage.files import replacing, write_text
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


def _readable(entries: Sequence[Entry], read: Callable[[Entry], pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """One damaged run must not cost the report on all the others."""
    for entry in entries:
        try:
            yield read(entry)
        except InputError as damage:
            entry.row["error"] = str(damage)


class Report:
    """`where` and `baseline` are lists of KEY=VALUE. A filter never drops a log."""

    def __init__(self, paths: Paths, where: Sequence[str] = (), baseline: Sequence[str] = ()) -> None:
        conditions = labels.parse_conditions(where)
        self._entries = [
            e for e in find_entries(paths) if e.row["status"] == LOG or labels.matches(e.row, conditions)
        ]
        if where and all(entry.row["status"] == LOG for entry in self._entries):
            raise InputError(f"no run has {' '.join(where)}")
        sweeps = {
            p.resolve(): manifest.Manifest.read(p) for p in as_paths(paths) if (p / manifest.FILE).exists()
        }
        self._sweeps = list(sweeps.values())
        studies = {path: sweep.study for path, sweep in sweeps.items() if sweep.study}
        self._study = next(iter(studies.values())) if len(studies) == 1 else None
        self._of_study = {entry.key for entry in find_entries(studies)} if self._study else set()
        self._search = self._sweeps[0] if len(self._sweeps) == 1 else manifest.Manifest()

        self.curves = stacked(_readable(self._entries, Entry.curve))
        self._tests = stacked(_readable(self._entries, Entry.tests))
        runs = labelled(statistics.scored_on_training(runs_frame(self._entries), self.curves))
        # An unfinished run must not bend its configuration's curve.
        partial = ~runs["status"].isin([FINISHED, LOG])
        runs["configuration"] = [
            f"{run.configuration} seed={run.seed} ({run.status})" if apart else run.configuration
            for run, apart in zip(runs.itertuples(), partial, strict=True)
        ]
        self.runs, self.keys = runs, varying_keys(runs)
        self.ranking = statistics.rank(runs)
        self.baseline = self._choose_baseline(baseline)
        self.tables = dict(self._tables(runs[partial | runs["error"].notna()]))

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

    def _tables(self, problems: pd.DataFrame) -> Iterator[tuple[str, Table]]:
        if self._study and self._study.get("published"):
            study = Study.parse({"published": self._study["published"]})
            own = self.runs[[entry.key in self._of_study for entry in self._entries]]
            comparison = against_published(own, self.curves, study.published, self._study["comparable"])
            yield "published", report_tables.published_table(comparison)
        if len(self.ranking):
            yield "ranking", report_tables.ranking_table(self.ranking)
            yield "intervals", report_tables.intervals_table(self.ranking)
            reach = statistics.games_to_reach(self.runs, self.curves)
            order = {name: place for place, name in enumerate(self.ranking["configuration"])}
            if reach["reached"].any():
                reach = reach.sort_values("configuration", key=lambda names: names.map(order), kind="stable")
                yield "games_to_reach", report_tables.reach_table(reach)
        if self.baseline and len(self.ranking) > 1:
            for name, measure in (("score_differences", "mean_score"), ("win_differences", "win_2048")):
                yield (
                    name,
                    report_tables.differences_table(
                        statistics.compare(self.runs, self.baseline, measure), measure
                    ),
                )
        if self._search.heats:
            yield "heats", selection.heats_table(self._search.heats)
        if len(problems):
            yield "problems", report_tables.problems_table(problems)

    def _configs(self) -> dict[str, tuple[RunConfig, int]]:
        """For each configuration, best first: one run's config and its number of training games."""
        named = dict(zip(self.runs["configuration"], self._entries, strict=True))
        ordered = ((name, named[name]) for name in dict.fromkeys([*self.ranking["configuration"], *named]))
        return {name: (stored_config(e.record), e.row["train_games"] or 0) for name, e in ordered if e.record}

    def figures(self) -> Iterator[tuple[str, Figure]]:
        ranking, configs = self.ranking, self._configs()
        logs = self.runs.loc[self.runs["status"] == LOG, "configuration"]
        everything = [*ranking["configuration"], *self.runs["configuration"]]
        chosen = list(
            dict.fromkeys([*logs[: plots.MOST_CURVES // 2], *filter(None, [self.baseline]), *everything])
        )
        highlight = sorted(chosen[: plots.MOST_CURVES], key=everything.index)
        changes = {name: _alpha_changes(*config) for name, config in configs.items()}
        tests = self._tests[self._tests["name"].isin(self.runs.loc[self.runs["eval.every"].notna(), "name"])]
        for name, curves in (("curves", self.curves), ("tests", tests)):
            if len(curves):
                yield name, plots.plot_curves(statistics.curve_bands(self.runs, curves), highlight, changes)
        if len(ranking):
            yield "ranking", plots.plot_ranking(ranking, self.runs)
            if len(ranking.dropna(subset=RATES)):
                yield "top_tiles", plots.plot_top_tiles(ranking)
            ours = ranking[ranking["configuration"].isin(configs)]
            if keys := [key for key in self.keys if ours[key].nunique(dropna=False) > 1]:
                yield "effects", plots.plot_effects(ours, keys)
            if len(keys) > 1:
                across, down = sorted(keys, key=lambda key: -ours[key].nunique())[:2]
                yield "heat_map", plots.plot_heat_map(ours, down, across)
        if tuple_sets := _tuple_sets([config for config, _ in configs.values()]):
            yield "tuples", plots.plot_tuples(tuple_sets)

        for number, shapes in selection.round_drawings(self._search.heats).items():
            yield f"round_{number}", plots.plot_tuples(shapes)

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
        notes = []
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
        if self.runs["code"].notna().any():
            notes.append(
                "code is the digest of edited learning code; runs of different code are never pooled."
            )
        if self.runs["reproducible"].eq(False).any():
            notes.append("Runs with threads above 1 are not bit-reproducible.")
        return notes

    def as_text(self) -> str:
        """For the terminal."""
        parts = []
        for name in ("ranking", "published", "problems"):
            if name in self.tables:
                lines = self.tables[name].text().splitlines()
                cut = len(lines) - 1 - _MOST_PRINTED
                parts.append(
                    "\n".join([*lines[:-cut], f"... and {cut} more in the report"] if cut > 0 else lines)
                )
        return "\n\n".join([*parts, "\n".join(self._notes()), self._search_verdict() or ""]).strip("\n")

    def _page_values(self) -> dict[str, Any]:
        configs = {name: config for name, (config, _) in self._configs().items()}
        values = [labels.key_values(config) for config in configs.values()]
        shared = {key: spelled(values[0][key]) for key in labels.KEYS if len({v[key] for v in values}) == 1}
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

    def write(self, folder: str | Path) -> Path:
        """Write report.html, and beside it every figure and table. Return the page's path."""
        folder, images = Path(folder), {}
        folder.mkdir(parents=True, exist_ok=True)
        _remove_earlier_report(folder)
        for name, figure in self.figures():
            images[name] = base64.b64encode(_save(figure, folder / name)).decode()
            figure.clear()
        for name, table in self.tables.items():
            table.write(folder, name)
        write_csv(self.runs, folder / "runs.csv")
        write_csv(self.curves.round(4), folder / "curves.csv")
        write_text(folder / "report.html", render("report.html", images=images, **self._page_values()))
        return folder / "report.html"


def _remove_earlier_report(folder: Path) -> None:
    """A table of failures, say, must not outlast them. Only what the earlier page names is removed."""
    page = folder / "report.html"
    earlier = page.read_text(encoding="utf-8", errors="replace") if page.exists() else ""
    for kind, name in re.findall(r'data-td2048-(figure|table)="(\w+)"', earlier):
        for suffix in ("png", "pdf") if kind == "figure" else ("csv", "md", "tex"):
            (folder / f"{name}.{suffix}").unlink(missing_ok=True)


def _tuple_sets(configs: Sequence[RunConfig]) -> dict[str, list[str]]:
    sets = {}
    for pattern in list(dict.fromkeys(config.pattern for config in configs))[:_MOST_TUPLE_SETS]:
        memory = size(weight_bytes(pattern.tuples))
        title = f"{pattern.name}: {memory} of weights, {'' if pattern.symmetric else 'not '}symmetric"
        while title in sets:
            title += " "
        sets[title] = list(map(hex_name, pattern.tuples))
    return sets


def _save(figure: Figure, stem: Path) -> bytes:
    png = io.BytesIO()
    with plots.style():
        figure.savefig(png, format="png", dpi=150)
        figure.set_layout_engine("none")  # The PDF can use the same layout.
        with replacing(stem.with_suffix(".pdf")) as file:
            figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    with replacing(stem.with_suffix(".png")) as file:
        file.write(png.getvalue())
    return png.getvalue()
