"""The rounds of an experiment, which is a sweep with `tune` or `seeds=auto`."""

from collections.abc import Callable, Sequence

from td2048.config.conditions import parse_conditions
from td2048.config.conflicts import why_idle
from td2048.config.labels import label
from td2048.config.limits import require_within_limit
from td2048.deciding.configurations import Configuration
from td2048.deciding.differences import Verdict
from td2048.deciding.experiment import Experiment, State, WantedRun
from td2048.deciding.halving import SHORTENINGS
from td2048.deciding.samples import Sample, have_diverged
from td2048.display.forecast import Span
from td2048.errors import InputError, suggestion
from td2048.storage.manifest import Manifest, Question
from td2048.sweeping.grids import seeds_of, with_seed
from td2048.sweeping.plan import Plan
from td2048.sweeping.rounds import Outcomes, Round, Rounds, folder_of
from td2048.sweeping.timing import Timing
from td2048.training.job import Job
from td2048.units import counted, listed, with_and


class ExperimentRounds(Rounds):
    """The experiment on the configurations of a plan. Making one checks it."""

    def __init__(self, plan: Plan, notes: Sequence[str], manifest: Manifest) -> None:
        options, grid = plan.options, plan.grid
        baseline = parse_conditions((manifest.baseline or "").split(), grid.runs)
        if tuned := baseline.keys() & set(options.tune or ()):
            raise InputError(
                f"baseline={manifest.baseline} sets {min(tuned)}, which tune is to choose; leave it out of one"
            )
        seeds = list(seeds_of(plan.jobs[:1]) or dict.fromkeys(job.run.seed for job in plan.jobs))
        adds_seeds = options.seeds == "auto"
        margin = options.margin if adds_seeds else None
        manifest.question = Question(
            list(options.tune or ()), seeds, adds_seeds, margin, len(grid.all_keys), options.measure
        )
        self._experiment = Experiment(grid, manifest.question, baseline)
        require_within_limit(self._experiment.run_counts()[1])
        with_seed(plan.jobs[0], max(self._experiment.comparing_seeds))  # Refuses a seed that is too large.

        super().__init__(plan, notes, folder_of(plan, manifest), manifest)
        self._first_jobs = {
            (own, job.run.contents.init): job for job, own in zip(plan.jobs, grid.of_runs, strict=True)
        }
        self._started: dict[WantedRun, Job] = {}
        self._rounds = len(SHORTENINGS) if options.trials else 0
        # Once the experiment has ended, a job of each side's best configuration.
        self.winners: dict[Configuration, Job] = {}
        # With these listed, a report knows every configuration from the start.
        manifest.runs = {
            job.listed_name: job.run.keys for job in self._plan(self._experiment.certain_runs()).jobs
        }

    def _job(self, run: WantedRun) -> Job:
        job = with_seed(self._first_jobs[run.configuration, run.init], run.seed)
        is_of_search = job.options.trials and run.seed not in self._experiment.comparing_seeds
        return job.keeping_weights(False) if is_of_search else job

    def _plan(self, runs: Sequence[WantedRun]) -> Plan:
        jobs = list(map(self._job, runs))
        plan = Plan(jobs)
        for run, job in zip(runs, jobs, strict=True):
            plan.labels[job.identity] = label([*run.configuration.shown_keys, ("seed", run.seed)])
        return plan

    def _summary(self) -> str:
        least, most = self._experiment.run_counts()
        if least == most:
            return f"The sweep needs {counted(most, 'run')} in all."
        return f"The sweep needs at least {least:,} and at most {most:,} runs, depending on their scores."

    def describe(self) -> str:
        return (
            f"The first round:\n{self._plan(self._experiment.state({}).needed).describe()}\n{self._summary()}"
        )

    def expected_time(self, timing: Timing, before: Sequence[Job] = ()) -> Span:
        """From the fewest seeds and the quickest winners, to the most and the slowest. Finished runs count too.

        `before` are the runs of a search's rungs, which have the first seed of every candidate among them.
        """
        seconds = {own: timing.seconds_of(job) for (own, _), job in self._first_jobs.items()}

        def time_with(seeds: int, pick: Callable[..., Configuration]) -> Span:
            runs = self._experiment.runs_of_one_seed(lambda side: pick(side, key=seconds.__getitem__))
            jobs = list(map(self._job, runs))
            return timing.of_repeats([([*before, *jobs], 1), (jobs, seeds - 1)])

        fewest, most = self._experiment.seed_counts
        return Span(time_with(fewest, min).least, time_with(most, max).most)

    def next_round(self, outcomes: Outcomes) -> Round | None:
        runs: list[WantedRun] = []
        # The rungs of a search have trained the first seed already.
        while all(self._job(run).identity in outcomes for run in runs):
            state = self._state(outcomes)
            if not (runs := [run for run in state.needed if run not in self._started]):
                if not state.needed:
                    self._note_winners(state)
                return None
            self._started |= {run: self._job(run) for run in runs}
        self._rounds += 1
        opening = f"{self._summary()}\n" if self._rounds == 1 else ""
        return Round(self._plan(runs), f"{opening}\nRound {self._rounds}. {self._what_is_open(state)}")

    def _note_winners(self, state: State) -> None:
        """A configuration that only diverges has won nothing, even if all the others diverge too."""
        for (own, _), job in self._first_jobs.items():
            if not have_diverged(state.samples.get(own, ())):
                self.winners.setdefault(own, job)

    @property
    def fresh_seed(self) -> int:
        """The first seed that plays no part in choosing the winners."""
        return self._experiment.comparing_seeds[0]

    def _state(self, outcomes: Outcomes) -> State:
        samples: dict[Configuration, list[Sample]] = {}
        for run, job in self._started.items():
            if sample := outcomes[job.identity].sample:
                samples.setdefault(run.configuration, []).append(sample)
        return self._experiment.state(samples)

    def _what_is_open(self, state: State) -> str:
        tune = self._experiment.question.tune
        if tuning := [label(side.keys) for side in self._experiment.sides if side not in state.winners]:
            what = f"Choosing the best {with_and(tune)}"
            return f"{what} for {listed(tuning)}." if any(tuning) else f"{what}."
        questions = [
            f"{label(own.shown_keys)} against {label(found.baseline.shown_keys)}"
            for own, found in state.differences.items()
            if found.verdict == Verdict.OPEN and found.seeds and found.baseline
        ]
        if questions:
            return f"Still open, {len(questions)} of {len(state.differences)}: {listed(questions)}."
        winners = [label(own.shown_keys) for own in state.winners.values()]
        return f"Testing{' on fresh seeds' if tune else ''}: {listed(winners)}."


def require_comparable(plan: Plan, notes: Sequence[str]) -> None:
    """Raise InputError unless the grid has something to tune or to compare."""
    tune, varying = plan.options.tune or (), plan.grid.varying
    runs = [job.run for job in plan.jobs]
    asked = f"tune={','.join(tune)}" if tune else "seeds=auto"
    for name in tune:
        if reason := why_idle(name, runs):
            raise InputError(f"tune={name} has nothing to choose from, because {reason}")
    if not varying:
        causes = [note.partition(": ")[2] for note in notes]
        if len({job.run.contents.init for job in plan.jobs}) > 1:
            causes.append("runs that start from different seeds of one configuration count as one")
        needs = f"{asked} needs a grid of at least two configurations, such as alpha=0.1,0.2"
        raise InputError("; ".join([needs, *causes]))
    for name in tune:
        if name == "seed":
            raise InputError("tune=seed cannot work, because winners are tested on fresh seeds")
        if name not in varying:
            raise InputError(
                f"tune={name} is not a key that varies in this grid. {suggestion(name, varying)}"
            )
    if not all(run.eval.games for run in runs):
        raise InputError(f"{asked} compares test scores, so eval.games must be at least 1")
    if len({run.first.board for run in runs}) > 1:
        raise InputError(f"{asked} cannot compare scores on different boards; run it once for each board")
    if len({run.eval.starts for run in runs}) > 1:
        raise InputError(
            f"{asked} cannot compare tests with different starts; run it once for each eval.starts"
        )
