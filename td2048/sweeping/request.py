"""A request: what the command line, a study or a Python program asks for. It is the one way into a sweep."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from td2048.config.arms import split_arms
from td2048.config.combinations import Axes, combinations_of, dotted
from td2048.config.conditions import parse_conditions
from td2048.config.conflicts import remarks_on
from td2048.config.identity import Identity
from td2048.config.key_names import BUDGET_KEYS, Keys, split_key
from td2048.config.ranges import ValueRange
from td2048.config.schema import format_value
from td2048.config.studies import Study, read_study
from td2048.config.typed import is_default
from td2048.errors import InputError
from td2048.storage.manifest import Manifest
from td2048.sweeping.arm_names import notes_on_twins, with_arms
from td2048.sweeping.grids import repeated_over_seeds, to_jobs, with_seed
from td2048.sweeping.plan import Plan
from td2048.sweeping.recipes import Recipes
from td2048.sweeping.rounds import Rounds, SingleRun, folder_of
from td2048.training.job import Job

Compose = Callable[[Keys], Keys]


class Request:
    """The runs that some typed keys ask for. Making one checks them all.

    The typed values are combined with each other, and with those of any study. Each combination gets its recipe and
    its presets, and is then checked as a run.

    Args:
        grids: The values of each key that was typed. Only a sweeper of Hydra's gives more than one grid.
        config_dirs: The folders with the user's own presets, recipes and studies.
        compose: Adds to a combination what Hydra finds in config files.
        is_part_of_grid: Whether a sweeper or a launcher of Hydra's has further combinations.
        why_no_more_runs: If `seeds` and `tune` cannot be honoured here, what to tell a user who sets them.

    Attributes:
        combinations: The keys of each combination, as they were typed.
        jobs: A job for each. With seeds=N, all combinations with the first seed, then all with the second, and so on.
    """

    def __init__(
        self,
        grids: Sequence[Axes],
        config_dirs: Sequence[Path] = (),
        compose: Compose = dict,
        is_part_of_grid: bool = False,
        why_no_more_runs: str | None = None,
    ) -> None:
        self._compose = compose
        self._recipes = Recipes(config_dirs)
        self._given = {
            key
            for axes in grids
            for name, values in axes.items()
            for each in _listed(values)
            for key, value in dotted(name, each).items()
            if value is not None and (key in BUDGET_KEYS or not is_default(split_key(key)[1], value))
        }
        self.why_no_more_runs = why_no_more_runs
        study_name = next(iter(_listed(grids[0].get("sweeps", ()))), None)
        self.study = read_study(str(study_name), config_dirs) if study_name else None
        of_grids = [combinations_of(self.study, axes) for axes in grids]
        combinations = [split_arms(each) for combinations in of_grids for each in combinations.keys]
        self.combinations = [keys for keys, _ in combinations]
        self._ranges, self._notes = of_grids[0].ranges, of_grids[0].notes
        jobs = self._jobs_of(self.combinations, is_part_of_grid)
        self._wanted_baseline = jobs[0].options.baseline or (self.study.baseline if self.study else None)
        jobs, self._arms = with_arms(jobs, [arms for _, arms in combinations], self._wanted_baseline)
        if why_no_more_runs:
            jobs[0].options.refuse_several_seeds(why_no_more_runs)
        self.jobs = repeated_over_seeds(jobs)

    def _jobs_of(self, combinations: Sequence[Keys], is_part_of_grid: bool = False) -> list[Job]:
        return to_jobs(
            [self._recipes.under(self._compose(combination)) for combination in combinations], is_part_of_grid
        )

    @property
    def notes(self) -> list[str]:
        """What the user should know of the keys before anything is trained."""
        ideas = dict.fromkeys(idea for job in self.jobs for idea in job.code_of_user)
        notes = remarks_on(self._given, [job.run for job in self.jobs], self.jobs[0].options)
        notes += [
            *self._notes,
            *notes_on_twins(self.jobs),
            *(note for idea in ideas for note in idea.remarks()),
        ]
        return list(dict.fromkeys(notes))

    def single_run(self) -> Rounds:
        """Check a request that has one combination and is no sweep."""
        return SingleRun(Plan(self.jobs), self.notes, manifest=Manifest(measure=self.jobs[0].options.measure))

    def rounds(self, manifest: Manifest | None = None) -> Rounds:
        """Check everything that can be checked without training, and return what is to be carried out."""
        plan = Plan(self.jobs)
        manifest = manifest or Manifest(measure=plan.options.measure)
        manifest.baseline = self._baseline(plan)
        manifest.arms = {
            name: {key: format_value(value) for key, value in keys.items()}
            for name, keys in self._arms.items()
        }
        if self.study:
            manifest.study = {**self.study.content, "comparable": self._keeps_to(self.study)}
        if not plan.options.is_experiment:
            return Rounds(plan, self.notes, folder_of(plan, manifest), manifest)
        # These load SciPy, which takes a while.
        from td2048.sweeping.experiment_rounds import ExperimentRounds, require_comparable
        from td2048.sweeping.search_rounds import SearchRounds

        require_comparable(plan, self.notes)
        if plan.options.trials:
            return SearchRounds(plan, self.notes, manifest, self._ranges)
        return ExperimentRounds(plan, self.notes, manifest)

    def _baseline(self, plan: Plan) -> str | None:
        """The user's own baseline. Or else the study's, unless their keys have taken it out of the grid.

        With arms, the first is the baseline by default. But seeds=auto without a baseline is a race.
        """
        baseline, first_arm = self._wanted_baseline, dict(self.jobs[0].run.arms).get("arm")
        if not baseline:
            return f"arm={first_arm}" if first_arm and not plan.options.is_experiment else None
        words = baseline.split()
        if self.why_no_more_runs or plan.grid.matching(parse_conditions(words, self._all_arms)):
            return baseline
        if plan.options.baseline:
            raise InputError(f"baseline={baseline} matches no run of this sweep")
        return None

    @property
    def _all_arms(self) -> list[Keys]:
        """The arms of the runs, and those of the study that have been left out."""
        axes = (axis for axis in (self.study.grid if self.study else ()) if isinstance(axis, list))
        of_study = (arm.name for axis in axes for point in axis for arm in split_arms(point)[1].values())
        return [*({"arm": name} for name in of_study), *(dict(job.run.arms) for job in self.jobs)]

    def _keeps_to(self, study: Study) -> bool:
        """Whether each configuration is one of the study's own, so that its published values still apply."""
        keys, arms = zip(*map(split_arms, combinations_of(study, {}).keys), strict=True)
        whole = _configurations(with_arms(self._jobs_of(keys), arms, study.baseline)[0])
        for entry in study.published:
            entry.require_one_configuration(list(whole.values()))
        return _configurations(self.jobs).keys() <= whole.keys()


def _configurations(jobs: Sequence[Job]) -> dict[Identity, Keys]:
    """The keys of each configuration among the jobs, under the identity that its seed 0 has."""
    return {job.identity: job.run.keys for job in (with_seed(job, 0) for job in jobs)}


def _listed(values: Sequence[Any] | ValueRange) -> Sequence[Any]:
    return [values] if isinstance(values, ValueRange) else values
