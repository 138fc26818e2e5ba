"""The command `td2048 status`: the sweeps of a results folder, the configurations of one sweep, or single runs."""

import argparse
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence

from td2048.analysis.tables.table import Table
from td2048.config.arms import arms_of
from td2048.config.comparable_keys import with_comparable_keys
from td2048.config.identity import identity_in
from td2048.config.key_names import Keys
from td2048.config.labels import label, typed_label
from td2048.config.measures import from_start, measure_in_words, value_as_text
from td2048.deciding.configurations import Configuration, Grid, label_of
from td2048.deciding.samples import best_first, choosing_runs, mean_of, samples_of
from td2048.errors import InputError
from td2048.storage.inventory import StoredRun, picked, stored_runs
from td2048.storage.run_record import Status
from td2048.storage.run_rows import read_row
from td2048.storage.sweeps import StoredSweep, named_sweep, results_folder, sweeps_in
from td2048.units import counted, size

Runs = Mapping[str | None, StoredRun]  # By their identities.

_ONE_LINE_EACH = 10**6  # Columns.


def status(arguments: argparse.Namespace) -> None:
    """Print the table that the arguments ask for."""
    out = results_folder(arguments.out) if arguments.out.is_dir() else None
    sweep = None if out else named_sweep(arguments.out)
    out = sweep.out if sweep else out or arguments.out
    runs = stored_runs(out)
    if sweep:
        identities = sweep.identities
        runs = [run for run in runs if run.identity in identities]
    if arguments.where and not (runs := picked(runs, arguments.where)):
        raise InputError(f"no run has {' '.join(arguments.where)}")
    by_identity: Runs = {run.identity: run for run in runs}
    sweeps = [each for each in ([sweep] if sweep else sweeps_in(out)) if each.identities & by_identity.keys()]
    if arguments.runs or not sweeps:
        _print(_table_of_runs(runs), _totals(runs))
    elif sweep:
        manifest = sweep.manifest
        print(
            f"{sweep.name}, begun on {manifest.began[:10]} and last changed on {sweep.date}\n  {manifest.command}\n"
        )
        _print(_Standing(sweep, by_identity).table(), _totals(runs))
    else:
        header = ["sweep", "changed", "varies", "finished", "on disk", "leader so far"]
        lines = [_Standing(each, by_identity).line() for each in sweeps]
        _print(Table(header, lines), _totals(runs), "For more, give a sweep's name, or --runs.")


def _print(table: Table, *lines: str) -> None:
    print(table.text(_ONE_LINE_EACH), *lines, sep="\n")


def _totals(runs: Sequence[StoredRun]) -> str:
    statuses = Counter(run.status for run in runs if not run.is_trunk)
    counts = ", ".join(f"{count:,} {name}" for name, count in statuses.items())
    trunks = len(runs) - statuses.total()
    and_trunks = f" and {counted(trunks, 'trunk')} of their earlier phases" if trunks else ""
    return f"{counted(statuses.total(), 'run')}{and_trunks}, {size(sum(run.size for run in runs))}: {counts}"


def _table_of_runs(runs: Sequence[StoredRun]) -> Table:
    """Each run has what was typed for it, and a pattern that a shell completes to its folder."""
    known = [run for run in runs if run.keys.get("mode") and not run.is_trunk]
    keys = with_comparable_keys([run.keys for run in known])
    labels = {
        run.identity: f"{typed_label(own)} seed={own['seed']}" for run, own in zip(known, keys, strict=True)
    }
    rows = []
    for run in runs:
        name = run.folder.path.name
        if run.is_trunk and run.status == Status.FINISHED:
            continue
        if run.identity in labels:
            arms = label(arms_of(run.listings[0]).items()) if run.listings else ""
            folder = f"*-{run.identity[:4]}*{run.identity[-4:]}" if identity_in(name) else name
            name = f"{f'{arms}: ' if arms and '=' not in arms else ''}{labels[run.identity]} ({folder})"
        rows.append(
            [
                run.status,
                f"{run.progress:.0%}",
                value_as_text(run.score)
                + from_start(run.keys.get("eval.starts") if run.status == Status.FINISHED else None),
                size(run.size) if run.size else "",
                name,
            ]
        )
    return Table(["state", "trained", "score", "on disk", "run"], rows)


class _Standing:
    """How far a sweep has come, by the same configurations and samples as its report has."""

    def __init__(self, sweep: StoredSweep, runs: Runs) -> None:
        self._sweep, self._measure = sweep, sweep.manifest.measure
        listed = {identity_in(name): (name, keys) for name, keys in sweep.manifest.runs.items()}
        self._runs = [runs[identity] for identity in listed if identity in runs]
        rows = [self._row(run, *listed[run.identity]) for run in self._runs]
        question = sweep.manifest.question
        self._grid = Grid(rows, question.tune if question and sweep.manifest.search else ())
        self._samples = samples_of(self._grid, choosing_runs(rows, [sweep.manifest]))

    def _row(self, run: StoredRun, name: str, keys: Keys) -> Keys:
        row, _ = read_row(run.folder.path, self._sweep.manifest.errors.get(name), run.record)
        return {**row, **keys}

    def _result(self, own: Configuration) -> str:
        if own not in self._samples:
            return ""
        return value_as_text(mean_of(self._samples[own], self._measure), self._measure) + from_start(
            own.starts
        )

    def line(self) -> list[str]:
        """Its cells in the table of sweeps."""
        statuses = Counter(run.status for run in self._runs)
        progress = f"{statuses[Status.FINISHED]:,} of {len(self._runs):,}"
        for each in (Status.RUNNING, Status.FAILED, Status.DAMAGED):
            progress += f", {statuses[each]:,} {each}" if statuses[each] else ""
        ranked = sorted(best_first(self._samples, self._measure), key=lambda own: own.starts or 0)
        leader = next((f"{label_of(own)}: {self._result(own)}" for own in ranked), "")
        on_disk = size(sum(run.size for run in self._runs))
        return [
            self._sweep.name,
            self._sweep.date,
            ", ".join(self._grid.varying) or "nothing",
            progress,
            on_disk,
            leader,
        ]

    def table(self) -> Table:
        """A line for each configuration."""
        of_each: dict[Configuration, list[StoredRun]] = {}
        for run, own in zip(self._runs, self._grid.of_runs, strict=True):
            of_each.setdefault(own, []).append(run)
        rows = []
        for own, runs in of_each.items():
            statuses = Counter(run.status for run in runs)
            done = f"{statuses.pop(Status.FINISHED, 0)} of {len(runs)}"
            trained = f"{statistics.fmean(run.progress for run in runs):.0%}"
            others = ", ".join(f"{count} {name}" for name, count in statuses.items())
            rows.append([label_of(own), done, trained, self._result(own), others])
        return Table(["configuration", "seeds done", "trained", measure_in_words(self._measure), ""], rows)
