"""A request: what the command line, a study or a Python program asks for. It is the one way into a sweep."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from td2048.config.columns import Keys
from td2048.config.conditions import parse_conditions
from td2048.config.identity import Identity
from td2048.config.ranges import Interval
from td2048.config.studies import Study
from td2048.config.unused_keys import remarks_on
from td2048.errors import InputError
from td2048.storage.manifest import Manifest
from td2048.sweeping.folder_names import folder_of
from td2048.sweeping.grids import Settings, repeated_over_seeds, to_jobs, with_seed
from td2048.sweeping.plan import Plan
from td2048.sweeping.rounds import Rounds, SingleRun
from td2048.training.job import Job


@dataclass(frozen=True)
class Request:
    """The keys of some runs, which have not been checked yet.

    Attributes:
        cells: The nested keys of each cell of the grid, with presets filled in.
        given: The dotted names of the keys that the user set. Those that have no effect get a note.
        study: The study that the cells come from, if they do.
        whole_study: Its cells as they are without the user's own keys.
        ranges: The range of each key whose values were sampled from one.
        is_part_of_grid: Whether a sweeper or a launcher of Hydra's has further cells.
        why_no_more_runs: If `seeds` and `tune` cannot be honoured here, what to tell a user who sets them.
    """

    cells: Sequence[Settings]
    given: Collection[str] = ()
    study: Study | None = None
    whole_study: Sequence[Settings] = ()
    ranges: Mapping[str, Interval] = field(default_factory=dict)
    is_part_of_grid: bool = False
    why_no_more_runs: str | None = None

    @functools.cached_property
    def jobs(self) -> list[Job]:
        """A job for each cell. With seeds=N, all cells with the first seed, then all with the second, and so on."""
        jobs = to_jobs(self.cells, self.is_part_of_grid)
        if self.why_no_more_runs:
            jobs[0].options.refuse_several_seeds(self.why_no_more_runs)
        return repeated_over_seeds(jobs)

    @property
    def notes(self) -> list[str]:
        """What the user should know of the keys before anything is trained."""
        ideas = dict.fromkeys(idea for job in self.jobs for idea in job.code_of_user)
        notes = remarks_on(self.given, [job.config for job in self.jobs], self.jobs[0].options)
        notes += [note for idea in ideas for note in idea.remarks()]
        return list(dict.fromkeys(notes))

    def single_run(self) -> Rounds:
        """Check a request that has one cell and is no sweep."""
        return SingleRun(Plan(self.jobs), self.notes, manifest=Manifest(measure=self.jobs[0].options.measure))

    def rounds(self) -> Rounds:
        """Check everything that can be checked without training, and return what is to be carried out."""
        plan = Plan(self.jobs)
        manifest = Manifest(baseline=self._baseline(plan), measure=plan.options.measure)
        if self.study:
            manifest.study = {**self.study.content, "comparable": self._keeps_to(self.study)}
        if not plan.options.is_experiment:
            return Rounds(plan, self.notes, folder_of(plan, manifest), manifest)
        # These load SciPy, which takes a while.
        from td2048.sweeping.experiment_rounds import ExperimentRounds, require_comparable
        from td2048.sweeping.search_rounds import SearchRounds

        require_comparable(plan, self.notes)
        if plan.options.trials:
            return SearchRounds(plan, self.notes, manifest, self.ranges)
        return ExperimentRounds(plan, self.notes, manifest)

    def _baseline(self, plan: Plan) -> str | None:
        """The user's own baseline. Or else the study's, unless their keys have taken it out of the grid."""
        typed = plan.options.baseline
        baseline = typed or (self.study.baseline if self.study else None)
        if plan.grid.matching(parse_conditions((baseline or "").split())) or self.why_no_more_runs:
            return baseline
        if typed:
            raise InputError(f"baseline={typed} matches no run of this sweep")
        return None

    def _keeps_to(self, study: Study) -> bool:
        """Whether each configuration is one of the study's own, so that its published values still apply."""
        whole = _configurations(to_jobs(self.whole_study))
        for entry in study.published:
            entry.require_one_configuration(list(whole.values()))
        return _configurations(self.jobs).keys() <= whole.keys()


def _configurations(jobs: Sequence[Job]) -> dict[Identity, Keys]:
    """The keys of each configuration among the jobs, under the identity that its seed 0 has."""
    return {job.identity: job.keys for job in (with_seed(job, 0) for job in jobs)}
