"""The session: what Hydra's sweeper, its launcher and its task function share during one command.

Each of its methods turns what Hydra has into a request. Which one Hydra calls depends on whose parts it uses:

    sweep_grid         Our sweeper, with our launcher or the basic one. This is the usual sweep.
    grid_for_launcher  Our sweeper, with another launcher, which then calls `run_here` for each run.
    launch             Another sweeper, with our launcher.
    run_here           A single run, or one run of another launcher.
"""

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, flag_override

from td2048 import system
from td2048.cli.run import grid_overrides
from td2048.cli.run.hydra_jobs import Composer, applying_recipe, plain_values, searched_folders
from td2048.cli.run.other_launchers import leave_note, words_of_each_run
from td2048.config import parsers
from td2048.config.studies import read_study
from td2048.display.tile_table import tiles_of_run
from td2048.errors import InputError
from td2048.storage.run_folder import RunFolder
from td2048.sweeping.folder_names import folder_of
from td2048.sweeping.recipes import Recipes
from td2048.sweeping.request import Request
from td2048.sweeping.rounds import Rounds
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job

Batch = Sequence[Sequence[str]]

_OUR_LAUNCHER = "hydra_plugins.td2048_plugin.RayLauncher"
_BASIC_LAUNCHER = "hydra._internal.core_plugins.basic_launcher.BasicLauncher"
_NEEDS_OUR_SWEEPER = "does not combine with another sweeper; leave out hydra/sweeper"


def _job_result(value: float, hydra: Any) -> float:
    """What Hydra gets back for a job's measure. Optuna ends its study at a NaN, so it gets the worst value instead."""
    if math.isnan(value) and "optuna" in str(hydra.sweeper.get("_target_")).lower():
        return 0.0 if "maximize" in str(hydra.sweeper.direction) else 4e6  # No game scores more.
    return value


class Session:
    """The state of one command."""

    def __init__(self) -> None:
        self.sweep = Sweep()
        self.config_dirs: list[Path] = []
        # Notes wait until the request is accepted, so that a refusal stays one line.
        self.notes: list[str] = []
        # In a sweep: the results folder, and Hydra's folder for it.
        self.places: tuple[Path, Path] | None = None
        self.typed_keys: set[str] = set()

    def _carry_out(self, rounds: Rounds) -> None:
        self.typed_keys = set()  # A later batch of another sweeper must not get notes that the first did not.
        self.sweep.carry_out(rounds, self.notes)
        if rounds.plan.options.dry_run:
            raise SystemExit(0)  # Hydra would go on to further runs.

    def _result_of(self, job: Job, hydra: Any) -> float:
        return _job_result(self.sweep.outcomes[job.identity].value_of(job.options.measure), hydra)

    def _grid(self, context: HydraContext, master: DictConfig, words: Sequence[str]) -> tuple[Request, Batch]:
        study = read_study(str(master.sweeps), self.config_dirs) if master.sweeps else None
        batch, ranges = grid_overrides.expand(words, study, context.config_loader)
        composer = Composer(context, master)
        whole_study = (
            composer.cells(grid_overrides.expand([], study, context.config_loader)[0]) if study else []
        )
        request = Request(composer.cells(batch), self.typed_keys, study, whole_study, ranges)
        self.sweep.uses_ray = master.hydra.launcher.get("_target_") == _OUR_LAUNCHER
        if request.jobs[0].options.ray.address and not self.sweep.uses_ray:
            self.notes.append("note: ray.address has no effect, because another launcher was chosen")
        return request, batch

    def needs_launcher(self, master: DictConfig) -> bool:
        """Whether the user chose a launcher that does something which a sweep does not do by itself."""
        return master.hydra.launcher.get("_target_") not in (_OUR_LAUNCHER, _BASIC_LAUNCHER)

    def sweep_grid(self, context: HydraContext, master: DictConfig, words: Sequence[str]) -> None:
        """Carry out the sweep that the words ask for."""
        request, _ = self._grid(context, master, words)
        self._carry_out(request.rounds())

    def grid_for_launcher(self, context: HydraContext, master: DictConfig, words: Sequence[str]) -> Batch:
        """Check and list every run of the grid, and return the overrides of each distinct one."""
        request, batch = self._grid(context, master, words)
        if request.jobs[0].options.is_experiment:
            raise InputError(
                "tune and seeds=auto work only with td2048's own launcher, or hydra/launcher=basic"
            )
        rounds = request.rounds()
        self.typed_keys = set()
        if not self.sweep.begin(rounds, self.notes):
            return []
        self.sweep.register(rounds.plan, rounds.folder)
        with flag_override(master, "readonly", False):
            master.hydra.sweep.dir = str(rounds.folder).replace("${", "\\${")
        return words_of_each_run(request.jobs, batch)

    def launch(self, context: HydraContext, master: DictConfig, batch: Batch) -> list[float]:
        """Carry out a batch of another sweeper on Ray, and return the measure of each job."""
        if master.sweeps:
            raise InputError(
                f"sweeps={master.sweeps} has its own grid, so it does not combine with another sweeper"
            )
        cells = Composer(context, master).cells(batch)
        request = Request(cells, self.typed_keys, why_no_more_runs=_NEEDS_OUR_SWEEPER)
        rounds = request.rounds()
        rounds.folder = Path(master.hydra.sweep.dir).absolute()
        self._carry_out(rounds)
        return [self._result_of(job, master.hydra) for job in request.jobs]

    def run_here(self, config: DictConfig, notes_name: str) -> float:
        """Carry out one run in this process, and return its measure."""
        hydra = HydraConfig.get()
        in_sweep = hydra.mode == RunMode.MULTIRUN
        advice = _NEEDS_OUR_SWEEPER if in_sweep else "needs several runs; add -m to run them"
        cell = plain_values(config, hydra.runtime.choices)
        cell = applying_recipe(cell, hydra.overrides.task, Recipes(searched_folders(hydra)))
        request = Request([cell], self.typed_keys, is_part_of_grid=in_sweep, why_no_more_runs=advice)
        if request.jobs[0].options.ray.address and not in_sweep:
            raise InputError("ray.address applies to sweeps; add -m to run this on the cluster")
        rounds = request.single_run()
        self._carry_out(rounds)
        (job,) = rounds.plan.jobs
        outcome = self.sweep.outcomes[job.identity]
        if in_sweep:
            leave_note(job, notes_name, outcome.error, hydra.runtime.output_dir)
        elif not outcome.error:
            print(tiles_of_run(RunFolder(outcome.path)))
            self.sweep.is_single_run = True
            self.sweep.register(rounds.plan, folder_of(rounds.plan, rounds.manifest))
        return self._result_of(job, hydra)


class Watcher(Callback):
    """A callback of Hydra's that tells the session where a sweep goes, whichever sweeper and launcher it has."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        current_session().places = (
            Path(parsers.path(config.out or ".")),
            Path(config.hydra.sweep.dir).absolute(),
        )

    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        """Hydra's own sweepers leave a copy of the config, which names the user's folders."""
        system.discard(Path(config.hydra.sweep.dir, "multirun.yaml"))


@functools.cache
def current_session() -> Session:
    """The session of this process."""
    return Session()
