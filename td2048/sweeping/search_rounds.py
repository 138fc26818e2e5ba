"""The rounds of a search, which is a sweep with `trials`.

Its first three rounds are the rungs of `halving.py`. The last few trials of each side then go into an ordinary
tuning, which tells them apart over seeds and tests the winners on fresh ones.
"""

import dataclasses
import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from td2048.config.labels import label
from td2048.config.ranges import ValueRange
from td2048.deciding.configurations import Configuration
from td2048.deciding.halving import RUNG_LENGTHS, SHORTENINGS, field_sizes
from td2048.deciding.pairing import sides_of
from td2048.deciding.samples import mean_of
from td2048.display.forecast import Span
from td2048.paths import discreet_command
from td2048.storage.manifest import Manifest, TrialRecord
from td2048.storage.parents import kept_init
from td2048.storage.user_files import write_unless_changed
from td2048.sweeping.experiment_rounds import ExperimentRounds
from td2048.sweeping.plan import Plan, disk_estimate
from td2048.sweeping.recipes import as_recipe
from td2048.sweeping.rounds import Outcomes, Round, Rounds, folder_of
from td2048.sweeping.rungs import Rungs
from td2048.sweeping.timing import Timing
from td2048.training.job import Job
from td2048.units import counted, size


class SearchRounds(Rounds):
    """The search among the configurations of a plan, which are its trials at their full length."""

    def __init__(
        self, plan: Plan, notes: Sequence[str], manifest: Manifest, ranges: Mapping[str, ValueRange]
    ) -> None:
        super().__init__(plan, notes, None, manifest)
        self._ranges = ranges
        self._sides = sides_of(plan.grid, plan.options.tune or ())
        self._jobs: dict[Configuration, list[Job]] = {}
        for job, own in zip(plan.jobs, plan.grid.of_runs, strict=True):
            self._jobs.setdefault(own, []).append(job)
        self._rungs = Rungs(list(self._sides.values()), field_sizes, self._runs_of, manifest)
        self._has_finalists = False
        # Until the finalists are known, any others stand in for them. That checks the baseline and the seeds.
        self._tuning = self._tuning_of(
            trials[: field_sizes(len(trials))[-1]] for trials in self._sides.values()
        )
        self.folder = folder_of(plan, manifest)

    def _tuning_of(self, finalists: Iterable[Sequence[Configuration]]) -> ExperimentRounds:
        chosen = {own for of_side in finalists for own in of_side}
        jobs = [job for job, own in zip(self.plan.jobs, self.plan.grid.of_runs, strict=True) if own in chosen]
        return ExperimentRounds(Plan(jobs), (), self.manifest)

    def _runs_of(self, trial: Configuration, rung: int) -> list[Job]:
        """A trial's run in a rung. It has several only if `init` gives it several starts."""
        runs = []
        for job in self._jobs[trial]:
            if job.run.seed == self.plan.jobs[0].run.seed:
                short = dataclasses.replace(job, run=job.run.shortened(SHORTENINGS[rung])).keeping_weights(
                    False
                )
                goes_on = (
                    short.identity != job.identity and short.identity.training_id == job.identity.training_id
                )
                runs.append(dataclasses.replace(short, is_continued=goes_on and not job.options.rerun))
        return runs

    def _plan_of(self, trials: Iterable[Configuration], rung: int) -> Plan:
        runs = {own: self._runs_of(own, rung) for own in trials}
        plan = Plan([job for jobs in runs.values() for job in jobs])
        plan.labels |= {job.identity: label(own.shown_keys) for own, jobs in runs.items() for job in jobs}
        return plan

    def _fields(self, rung: int) -> list[Sequence[Configuration]]:
        """For each side, as many of its trials as will take part in a rung."""
        return [trials[: field_sizes(len(trials))[rung]] for trials in self._sides.values()]

    def _outline(self) -> str:
        counts = [sum(map(len, self._fields(rung))) for rung in range(len(SHORTENINGS) + 1)]
        rungs = ", ".join(
            f"{count:,} for {length}" for count, length in zip(counts, RUNG_LENGTHS, strict=False)
        )
        choice = f"among the best {counts[-1]}"
        if len(self._sides) > 1:
            choice = f"a winner for each of its {len(self._sides)} sides, among {counts[-1]} trials in all"
        return f"The search trains {rungs}. It then chooses {choice}."

    def describe(self) -> str:
        lines = ["The first round:", self._plan_of(self._jobs, 0).describe(), self._outline()]
        if kept := max(map(self._bytes_kept_after, range(len(SHORTENINGS) - 1))):
            lines.append(
                f"Meanwhile, the weights of the trials that go on need up to about {size(kept)} of disk."
            )
        return "\n".join(lines)

    def _bytes_kept_after(self, rung: int) -> float:
        runs = [job for field in self._fields(rung + 1) for own in field for job in self._runs_of(own, rung)]
        return sum(disk_estimate(job, with_weights=True) for job in runs if job.is_continued)

    def expected_time(self, timing: Timing) -> Span:
        """The first trials stand in for those that will go on. Finished runs count too."""
        rungs = [
            job
            for rung in range(len(SHORTENINGS))
            for field in self._fields(rung)
            for own in field
            for job in self._runs_of(own, rung)
        ]
        return self._tuning.expected_time(timing, rungs)

    def next_round(self, outcomes: Outcomes) -> Round | None:
        if self._rungs.has_failed:
            return None
        if not self._has_finalists:
            if started := self._rungs.start_next():
                rung, trials = started
                opening = "" if rung else f"{self._outline()}\n"
                heading = (
                    f"Round {rung + 1}. Training {counted(len(trials), 'trial')} for {RUNG_LENGTHS[rung]}."
                )
                return Round(self._plan_of(trials, rung), f"{opening}\n{heading}", is_listed=False)
            self._tuning = self._tuning_of(each.alive for each in self._rungs.standings)
            self._has_finalists = True
            self._record({})
        return self._tuning.next_round(outcomes)

    def ended(self, job: Job, outcomes: Outcomes) -> None:
        self._rungs.ended(job, outcomes)

    def _record(self, recipes: Mapping[Configuration, str]) -> None:
        """Put every trial into the manifest, from which the report draws them."""
        trials = []
        for side, candidates in self._sides.items():
            for own in candidates:
                record = TrialRecord(
                    side=label(side.keys),
                    keys={name: value for name, value in own.keys if name not in dict(side.keys)},
                    results=[
                        mean_of(each[own], self.plan.options.measure)
                        for each in self._rungs.results
                        if own in each
                    ],
                )
                trials.append(record | {"recipe": recipes[own]} if own in recipes else record)
        ranges = {name: dataclasses.asdict(each) for name, each in self._ranges.items()}
        self.manifest.search = {"ranges": ranges, "trials": trials}

    def finish(self) -> str:
        """Save each winner as a recipe."""
        won = {job.identity for job in self._tuning.winners.values()}
        winners = [own for own, jobs in self._jobs.items() if won & {job.identity for job in jobs}]
        if not winners or not self.folder:
            return ""
        names = {
            own: f"winner_{number}" if winners[1:] else "winner" for number, own in enumerate(winners, 1)
        }
        for own, name in names.items():
            comment = f"{label(own.shown_keys)}, as found by: {discreet_command(self.manifest.command)}"
            _save_recipe(self._jobs[own][0], comment, self.folder / "recipe" / f"{name}.yaml")
        self._record(names)
        self.manifest.write(self.folder)
        words = [
            "--config-dir",
            str(self.folder),
            f"recipe={names[winners[0]]}",
            f"seed={self._tuning.fresh_seed}",
        ]
        use = shlex.join(["td2048", "run", *words])
        return f"\nEach winner is a recipe in {self.folder / 'recipe'}. To use one:\n  {use}"


def _save_recipe(job: Job, comment: str, file: Path) -> None:
    """With copies of its ideas, it still trains the same run after those are edited, or on another machine."""
    paths = [*(phase.idea for phase in job.run.phases), job.run.eval.idea]
    places, files = {}, {}
    for path, idea in zip(paths, [*job.ideas, job.player], strict=True):
        if path and idea:
            places[path] = f"{idea.digest}/{idea.name}"
            files[file.parent / places[path]] = idea.source.encode()
    if job.run.first.init and job.run.contents.init:
        kept = kept_init(job.options.out, job.run.first.init, job.run.contents.init)
        places[job.run.first.init] = Path(os.path.relpath(kept, file.parent)).as_posix()
    write_unless_changed(files | {file: as_recipe(job.run, comment, places).encode()})
