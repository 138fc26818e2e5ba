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
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, flag_override

from td2048.cli.run import grid_overrides
from td2048.cli.run.hydra_jobs import compose_jobs, plain_values
from td2048.cli.run.other_launchers import leave_note
from td2048.cli.tile_table import TILE_TABLE_KEY, tile_table
from td2048.config import parsers
from td2048.config.columns import Keys, key_values
from td2048.config.identity import Identity
from td2048.config.studies import read_study
from td2048.config.unused_keys import unused_keys
from td2048.errors import InputError
from td2048.storage.block_summaries import BLOCK
from td2048.storage.game_log import read_games, read_latest
from td2048.storage.run_folder import RunFolder
from td2048.sweeping.grids import to_jobs
from td2048.sweeping.plan import Plan
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job

Batch = Sequence[Sequence[str]]

_OUR_LAUNCHER = "hydra_plugins.td2048_plugin.RayLauncher"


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
        self._grid: _Grid | None = None

    def _announce(self, plan: Plan) -> None:
        """Print the notes on what was typed. With dry_run, also print the plan, and end the command."""
        for note in [*self.notes, *unused_keys(self.typed_keys, [job.config for job in plan.jobs])]:
            print(f"note: {note}", file=sys.stderr)
        self.notes, self.typed_keys = [], set()
        if plan.options.dry_run:
            print(plan.describe())
            raise SystemExit(0)

    def prepare_grid(self, context: HydraContext, master: DictConfig, words: Sequence[str]) -> Batch:
        """Check every run of the grid, and return the overrides of each distinct one."""
        manifest = self.sweep.manifest
        study, content = read_study(str(master.sweeps), self.config_dirs) if master.sweeps else (None, {})
        batch = grid_overrides.expand(words, study, context.config_loader)
        jobs = compose_jobs(context, master, batch)
        plan = Plan(jobs)
        plan.require_baseline(plan.options.baseline)
        manifest.baseline = plan.options.baseline
        if study:
            in_full = _configurations(compose_jobs(context, master, grid_overrides.study_cells(study)))
            for entry in study.published:
                entry.require_one_configuration(list(in_full.values()))
            manifest.study = {**content, "comparable": _configurations(jobs).keys() <= in_full.keys()}
            if manifest.baseline is None and plan.has_match(study.baseline):
                manifest.baseline = study.baseline
        folder = plan.sweep_folder(content.get("name"))
        uses_ray = master.hydra.launcher.get("_target_") == _OUR_LAUNCHER
        if plan.options.ray.address and not uses_ray:
            self.notes.append("ray.address has no effect, because another launcher was chosen")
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
            jobs = compose_jobs(context, master, batch)
            plan = Plan(jobs)
            self._announce(plan)
            self.sweep.run_on_ray(plan, Path(master.hydra.sweep.dir).absolute())
        return [_job_result(self.sweep.outcomes[job.identity].mean_score, master.hydra) for job in jobs]

    def run_here(self, config: DictConfig, notes_name: str) -> float:
        """Carry out one run in this process, and return its mean test score."""
        hydra = HydraConfig.get()
        in_sweep = hydra.mode == RunMode.MULTIRUN
        (job,) = to_jobs([plain_values(config, hydra.runtime.choices)], is_part_of_grid=in_sweep)
        if job.options.ray.address and not in_sweep:
            raise InputError("ray.address applies to sweeps; add -m to run this on the cluster")
        if self._grid and job.identity in self._grid.jobs:  # The launcher runs its jobs in this process.
            plan, job = self._grid.plan, self._grid.jobs[job.identity]
            outcome = self.sweep.run_here(job, plan.labels[job.identity], len(plan.jobs))
        else:
            plan = Plan([job])
            self._announce(plan)
            name = plan.listed_name(job).rpartition("-")[0]
            outcome = self.sweep.run_here(plan.jobs[0], name, None if in_sweep else 1)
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
