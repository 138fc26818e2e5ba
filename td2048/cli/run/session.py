"""The session: what Hydra's sweeper, its launcher and its task function share during one command.

For a grid, Hydra calls `prepare_grid` and then `launch`. For a single run, or for each job of another
launcher, it calls `run_here`.
"""

import dataclasses
import functools
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, flag_override

from td2048.cli.run import grid_overrides
from td2048.cli.run.hydra_jobs import Composer, plain_values
from td2048.cli.run.other_launchers import leave_note
from td2048.config import parsers
from td2048.config.columns import Keys, key_values
from td2048.config.identity import Identity, readable_part, shown_name
from td2048.config.studies import read_study
from td2048.config.unused_keys import remarks_on
from td2048.display.tile_table import TILE_TABLE_KEY, tile_table
from td2048.errors import InputError
from td2048.storage.block_summaries import BLOCK
from td2048.storage.game_log import read_games, read_latest
from td2048.storage.run_folder import RunFolder
from td2048.sweeping.grids import repeated_over_seeds, seeds_of, to_jobs
from td2048.sweeping.plan import Plan
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job

if TYPE_CHECKING:
    from td2048.sweeping.rounds import Rounds

Batch = Sequence[Sequence[str]]

_OUR_LAUNCHER = "hydra_plugins.td2048_plugin.RayLauncher"
_BASIC_LAUNCHER = "hydra._internal.core_plugins.basic_launcher.BasicLauncher"
_NEEDS_OUR_SWEEPER = "does not combine with another sweeper; leave out hydra/sweeper"


@dataclasses.dataclass(frozen=True)
class _Grid:
    """A checked grid: the overrides of each distinct run, their plan, and the sweep's folder."""

    batch: Batch
    plan: Plan
    folder: Path

    @functools.cached_property
    def jobs(self) -> dict[Identity, Job]:
        return {job.identity: job for job in self.plan.jobs}


def _configurations(jobs: Sequence[Job]) -> dict[Identity, Keys]:
    """The keys of each configuration among the jobs, under the identity that its seed 0 has."""
    firsts = (dataclasses.replace(job, config=dataclasses.replace(job.config, seed=0)) for job in jobs)
    return {job.identity: key_values(job.config, job.contents) for job in firsts}


def _job_result(score: float, hydra: Any) -> float:
    """What Hydra gets back from a job. Optuna ends its study at a NaN, so it gets the worst score instead."""
    if math.isnan(score) and "optuna" in str(hydra.sweeper.get("_target_")).lower():
        return 0.0 if "maximize" in str(hydra.sweeper.direction) else 4e6  # No game scores more.
    return score


class Session:
    """The state of one command."""

    def __init__(self) -> None:
        self.sweep = Sweep()
        self.config_dirs: list[Path] = []
        # These are printed only once the plan is accepted, so that a refusal stays one line.
        self.notes: list[str] = []
        # In a sweep: the results folder, and Hydra's folder for the sweep.
        self.places: tuple[Path, Path] | None = None
        self.typed_keys: set[str] = set()
        self._announced: set[str] = set()
        self._grid: _Grid | None = None

    def _announce(self, plan: Plan, rounds: "Rounds | None" = None) -> None:
        """Print the notes on what was typed. With dry_run, also print the plan, and end the command."""
        remarks = remarks_on(self.typed_keys, [job.config for job in plan.jobs], plan.options)
        for line in [*(f"note: {note}" for note in self.notes), *remarks]:
            if line not in self._announced:
                self._announced.add(line)
                print(line, file=sys.stderr)
        self.typed_keys = set()
        if plan.options.dry_run:
            print((rounds or plan).describe())
            raise SystemExit(0)

    def prepare_grid(self, context: HydraContext, master: DictConfig, words: Sequence[str]) -> Batch:
        """Check every run of the grid, and return the overrides of each distinct one.

        The runs of `tune` and seeds=auto are not known beforehand. They are carried out here, and none is returned.
        """
        manifest = self.sweep.manifest
        study, content = read_study(str(master.sweeps), self.config_dirs) if master.sweeps else (None, {})
        batch = grid_overrides.expand(words, study, context.config_loader)
        composer = Composer(context, master)
        jobs = repeated_over_seeds(composer.jobs(batch))
        plan = Plan(jobs)
        if isinstance(plan.options.seeds, int):  # Another launcher needs the words of each single run.
            seeds = seeds_of(jobs[:1]) or ()
            batch = [[*cell, f"seed={seed}", "seeds=null"] for seed in seeds for cell in batch]
        plan.require_baseline(plan.options.baseline)
        manifest.baseline = plan.options.baseline
        if study:
            in_full = _configurations(composer.jobs(grid_overrides.study_cells(study)))
            for entry in study.published:
                entry.require_one_configuration(list(in_full.values()))
            manifest.study = {**content, "comparable": _configurations(jobs).keys() <= in_full.keys()}
            if manifest.baseline is None and plan.has_match(study.baseline):
                manifest.baseline = study.baseline
        launcher = master.hydra.launcher.get("_target_")
        uses_ray = launcher == _OUR_LAUNCHER
        if plan.options.ray.address and not uses_ray:
            self.notes.append("ray.address has no effect, because another launcher was chosen")
        if plan.options.is_experiment:
            self._carry_out_experiment(plan, content.get("name"), launcher)
            return []
        folder = plan.sweep_folder(content.get("name"))
        self._announce(plan)
        if not uses_ray:
            self.sweep.register(plan, folder)
        with flag_override(master, "readonly", False):
            master.hydra.sweep.dir = str(folder).replace("${", "\\${")
        distinct: dict[Identity, Sequence[str]] = {}
        for job, its_words in zip(jobs, batch, strict=True):
            distinct.setdefault(job.identity, its_words)
        self._grid = _Grid(list(distinct.values()), plan, folder)
        return self._grid.batch

    def _carry_out_experiment(self, plan: Plan, title: str | None, launcher: str) -> None:
        from td2048.sweeping.rounds import Rounds  # It loads SciPy, which other sweeps do not need yet.

        if launcher not in (_OUR_LAUNCHER, _BASIC_LAUNCHER):
            raise InputError(
                "tune and seeds=auto work only with td2048's own launcher, or hydra/launcher=basic"
            )
        rounds = Rounds(plan, self.sweep.manifest.baseline)
        self._announce(plan, rounds)
        self.sweep.uses_ray = launcher == _OUR_LAUNCHER
        rounds.carry_out(self.sweep, rounds.folder(title))

    def launch(self, context: HydraContext, master: DictConfig, batch: Batch) -> list[float]:
        """Carry out a batch of jobs on Ray, and return the mean test score of each."""
        if self._grid and self._grid.batch is batch:
            jobs = self._grid.plan.jobs
            self.sweep.run_on_ray(self._grid.plan, self._grid.folder)
        elif master.sweeps:
            raise InputError(
                f"sweeps={master.sweeps} has its own grid, so it does not combine with another sweeper"
            )
        else:
            jobs = Composer(context, master).jobs(batch)
            plan = Plan(jobs)
            plan.options.refuse_several_seeds(_NEEDS_OUR_SWEEPER)
            self._announce(plan)
            self.sweep.run_on_ray(plan, Path(master.hydra.sweep.dir).absolute())
        return [_job_result(self.sweep.outcomes[job.identity].mean_score, master.hydra) for job in jobs]

    def run_here(self, config: DictConfig, notes_name: str) -> float:
        """Carry out one run in this process, and return its mean test score."""
        hydra = HydraConfig.get()
        in_sweep = hydra.mode == RunMode.MULTIRUN
        (job,) = to_jobs([plain_values(config, hydra.runtime.choices)], is_part_of_grid=in_sweep)
        job.options.refuse_several_seeds(
            _NEEDS_OUR_SWEEPER if in_sweep else "needs several runs; add -m to run them"
        )
        if job.options.ray.address and not in_sweep:
            raise InputError("ray.address applies to sweeps; add -m to run this on the cluster")
        if self._grid and job.identity in self._grid.jobs:  # The launcher runs its jobs in this process.
            plan, job = self._grid.plan, self._grid.jobs[job.identity]
            outcome = self.sweep.run_here(job, plan.labels[job.identity], plan, len(plan.jobs))
        else:
            plan = Plan([job])
            self._announce(plan)
            name = shown_name(readable_part(plan.listed_name(job)), job.config)
            outcome = self.sweep.run_here(plan.jobs[0], name, plan, None if in_sweep else 1)
        if in_sweep:
            leave_note(job, notes_name, plan.listed_name(job), outcome.error, hydra.runtime.output_dir)
        elif not outcome.error:
            _print_tiles(RunFolder(outcome.path))
            self.sweep.is_single_run = True
            self.sweep.register(plan, plan.sweep_folder(None))
        return _job_result(outcome.mean_score, hydra)


class Watcher(Callback):
    """A callback of Hydra's that tells the session where a sweep goes, whichever sweeper and launcher it has."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        current_session().places = (
            Path(parsers.path(config.out or ".")),
            Path(config.hydra.sweep.dir).absolute(),
        )


def _print_tiles(folder: RunFolder) -> None:
    latest, tests = read_latest(folder.games("train"), BLOCK), read_games(folder.games("test"))
    if len(latest):
        print(f"\nThe last {len(latest):,} training games\n{tile_table(int(latest['episode'][-1]), latest)}")
    if len(tests):
        print(f"\n{len(tests):,} test games\n{tile_table('test', tests)}")
    print(f"\n{TILE_TABLE_KEY}\nRun: {folder.path}")


@functools.cache
def current_session() -> Session:
    """The session of this process."""
    return Session()
