"""The rounds of `td2048 select`: a search for good tuples, and then a confirmation of its winner on fresh seeds."""

import contextlib
import dataclasses
import itertools
import math
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from td2048.config import parsers, shapes
from td2048.config.cells import Axes
from td2048.config.limits import require_within_limit
from td2048.config.measures import value_as_text
from td2048.config.options import Options
from td2048.config.parsers import Parser, whole
from td2048.config.patterns import weight_bytes
from td2048.config.presets import presets
from td2048.config.run import Run
from td2048.deciding.tuple_search import MOST_SEEDS, SearchState, Trial, Tuples, TupleSearch
from td2048.engine.network.layout import MAX_TUPLES
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError
from td2048.forecasting.forecast import Span
from td2048.paths import discreet_command
from td2048.storage.manifest import Manifest
from td2048.storage.user_files import write_unless_changed
from td2048.sweeping.folder_names import folder_of
from td2048.sweeping.grids import with_seed, without_weights
from td2048.sweeping.plan import Plan
from td2048.sweeping.recipes import as_comment
from td2048.sweeping.request import Request
from td2048.sweeping.rounds import Outcomes, Round, Rounds
from td2048.sweeping.timing import Timing
from td2048.training.job import Job
from td2048.units import counted, size

_LARGEST_SEED = 2**62


def _preset_name(name: Any) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", str(name)) or name.lower() in (
        "null",
        "true",
        "false",
    ):
        raise ValueError("must start with a letter, and go on with letters, digits, - or _")
    if name in presets("pattern"):
        raise ValueError("is the name of a built-in preset")
    return str(name)


def _refuse_what_does_not_apply(run: Run, options: Options, dashes: str) -> None:
    if run.first.moves:
        raise InputError("select measures its trials in games, so give episodes in place of moves")
    if run.phases[1:]:
        raise InputError("select sets the length of each trial itself, so it does not combine with phases")
    if run.first.init:
        raise InputError("select cannot start from init, because each of its trials has other tuples")
    if not run.eval.games:
        raise InputError("select compares its trials by their test games, so eval.games must be at least 1")
    if run.seed > _LARGEST_SEED:
        raise InputError(
            f"seed must be at most {_LARGEST_SEED:,}, because select derives further seeds from it"
        )
    if options.baseline:
        raise InputError(
            f"select chooses its own baseline; name other presets to compare with by {dashes}against"
        )


class Selection(Rounds):
    """One search. Making one checks every setting.

    Args:
        axes: The keys of all runs, each with one value.
        config_dirs: The folders with the user's own presets.
        arguments: Those of `td2048.select`. `cells` and `against` are lists.
        dashes: What comes before an argument's name in a message: "--" on the command line.
    """

    def __init__(
        self, axes: Axes, config_dirs: Sequence[Path], arguments: Mapping[str, Any], dashes: str = ""
    ) -> None:
        check = parsers.checked_flag if dashes else parsers.checked_argument

        def checked(name: str, parse: Parser, if_missing: Any = None) -> Any:
            return if_missing if arguments[name] is None else check(name, arguments[name], parse)

        has_start = any(name.startswith("pattern") and name != "pattern.symmetric" for name in axes)
        if not has_start:  # The default pattern is never used, but would not fit another board.
            axes = {**axes, "pattern.tuples": [["0"]]}
        advice = f"does not apply to select, which has {dashes}seeds and {dashes}trial{'-' if dashes else '_'}seeds"
        if axes.get("sweeps", [None]) != [None]:
            raise InputError("select makes its own runs, so it cannot run the study of sweeps=")
        request = Request([axes], config_dirs, why_no_more_runs=advice)
        (job,) = request.jobs
        run, self._options = job.run, job.options
        _refuse_what_does_not_apply(run, job.options, dashes)
        if arguments["tuples"] is None and arguments["memory"] is None:
            raise InputError(f"say where the search ends, with {dashes}tuples or {dashes}memory")
        self._search = TupleSearch(
            run=run,
            start=run.pattern.tuples if has_start else (),
            sizes=tuple(
                sorted({check("cells", each, shapes.shape_size) for each in arguments["cells"]}, key=str)
            ),
            most_tuples=checked("tuples", whole(1, MAX_TUPLES), MAX_TUPLES),
            most_bytes=checked("memory", parsers.byte_count, math.inf),
            first_games=checked("games", whole(1)),
            trial_seeds=checked("trial_seeds", whole(1, MOST_SEEDS)),
        )
        self._search.require_candidates(dashes)
        require_within_limit(len(self._search.candidates(self._search.start)) * self._search.trial_seeds)
        self._seeds = range(checked("seeds", whole(1, MOST_SEEDS)))
        self._rivals = []
        for name in arguments["against"]:
            shared = {key: values for key, values in axes.items() if not key.startswith("pattern")}
            shared |= {} if run.pattern.symmetric else {"pattern.symmetric": [False]}
            (rival,) = Request([shared | {"pattern": [str(name)]}], config_dirs).jobs
            self._rivals += [with_seed(rival, run.seed + seed) for seed in self._seeds]
        name = checked("name", _preset_name)
        self._path = self._search.largest_path()
        largest = Plan([self._job(Trial(self._path[-1], 0)), *self._rivals])  # This checks that they fit.
        manifest = Manifest(measure=job.options.measure)
        settings = repr((dataclasses.replace(self._search, run=Run(())), self._seeds))
        self._folder = folder_of(largest, manifest, "select", settings)
        self._preset = self._folder / "pattern" / f"{name}.yaml"
        super().__init__(largest, request.notes, self._folder, manifest)
        self._started: dict[Trial, Job] = {}

    def _job(self, trial: Trial) -> Job:
        """Only the runs of the confirmation, which have the full length, may keep their weights."""
        job = Job.of(self._search.run_of(trial), self._options)
        return without_weights(job) if trial.games else job

    def describe(self) -> str:
        search, lines = self._search, []
        for number, chosen in enumerate(self._path[:-1], 1):
            rungs = search.rung_sizes(len(search.candidates(chosen)))
            fields = ", ".join(f"{count} shapes for {games:,} games" for count, games in rungs)
            lines.append(f"Round {number}: {fields or 'one shape is left'}")
        if len(search.sizes) > 1:
            lines.append("Later rounds are shown as they would be if the largest shapes always won.")
        runs = counted(2 * len(self._seeds) + len(self._rivals), "run")
        lines += [
            f"Each shape gets {counted(search.trial_seeds, 'seed')}.",
            f"Confirmation: {runs} of {search.run.first.episodes:,} games",
            f"Weights: up to {size(weight_bytes(self._path[-1]))}",
        ]
        return "\n".join(lines)

    def expected_time(self, timing: Timing) -> Span:
        search = self._search
        repeats = [([self._job(Trial(self._path[-1], 0))], 2 * len(self._seeds)), (self._rivals, 1)]
        for chosen, grown in itertools.pairwise(self._path):
            for count, games in search.rung_sizes(len(search.candidates(chosen))):
                repeats.append(([self._job(Trial(grown, 0, games))], count * search.trial_seeds))
        return timing.of_repeats(repeats)

    def next_round(self, outcomes: Outcomes) -> Round | None:
        samples = {trial: self._sample_of(job, outcomes) for trial, job in self._started.items()}
        # A failed trial ends the search, because leaving its shape out might change the winner.
        if self.manifest.winner or None in samples.values():
            return None
        results = {trial: sample for trial, sample in samples.items() if sample}
        state = self._search.state(results, self._options.measure)
        so_far = self._record(state) if state.rungs else self.describe()
        if not state.needed:
            return Round(self._confirmation(state.chosen), f"{so_far}\n\nConfirmation on fresh seeds")
        jobs = {trial: self._job(trial) for trial in state.needed}
        self._started |= jobs
        self.manifest.trial_runs += [str(job.identity) for job in jobs.values()]
        number, count = len(state.chosen) - len(self._search.start) + 1, len(jobs) // self._search.trial_seeds
        heading = f"{so_far}\n\nRound {number}: {count} shapes for {state.needed[0].games:,} games"
        return Round(Plan(list(jobs.values())), heading, is_listed=False)

    def _record(self, state: SearchState) -> str:
        """Store the rungs so far, unless an earlier command got to the end. Return a line on the latest."""
        self.manifest.rungs = state.rungs
        with contextlib.suppress(InputError):
            if Manifest.read(self._folder).winner:
                return _leaders(state, self._options.measure)
        self.manifest.write(self._folder)
        return _leaders(state, self._options.measure)

    def _confirmation(self, winner: Tuples) -> Plan:
        """Save the winner as a preset. Plan its runs, those of its control of random tuples, and the rivals'."""
        names = ", ".join(f'"{name_of(cells)}"' for cells in winner)
        comment = as_comment(f"Found by: {discreet_command(self.manifest.command)}")
        symmetric = str(self._search.run.pattern.symmetric).lower()
        write_unless_changed({self._preset: f"{comment}tuples: [{names}]\nsymmetric: {symmetric}\n".encode()})

        sets = (winner, self._search.of_equal_memory(winner))
        jobs = [self._job(Trial(tuples, seed)) for tuples in sets for seed in self._seeds]
        plan = Plan([*jobs, *self._rivals])
        name_of_run = {job.identity: job.listed_name for job in plan.jobs}
        self.manifest.winner = name_of_run[jobs[0].identity]
        self.manifest.baseline = f"name={name_of_run[jobs[len(self._seeds)].identity]}"
        return plan

    def finish(self) -> str:
        use = shlex.join(["td2048", "run", "--config-dir", str(self._folder), f"pattern={self._preset.stem}"])
        return f"\nThe winner is in {self._preset}. To use it:\n  {use}" if self.manifest.winner else ""


def _leaders(state: SearchState, measure: str) -> str:
    leaders = list(state.rungs[-1]["scores"].items())[:3]
    return "In the lead: " + ", ".join(f"{name} ({value_as_text(mean, measure)})" for name, mean in leaders)
