"""What Hydra's sweeper, its launcher and its task function share during one command.

Hydra calls one of three methods, depending on whose parts it uses. Each makes a `Request` of what was typed.

    sweep     Our sweeper. With another launcher, that then calls `run_here` for each run.
    launch    Another sweeper, with our launcher.
    run_here  A single run, or one run of another launcher.
"""

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf, flag_override

from td2048 import system
from td2048.cli.run.composing import beside_config, composing, keys_in_config, searched_folders
from td2048.cli.run.other_launchers import leave_note, words_of_each_run
from td2048.cli.run.overrides import axes_of
from td2048.config import parsers
from td2048.config.combinations import Axes
from td2048.display.tile_table import tiles_of_run
from td2048.errors import InputError
from td2048.storage.run_folder import RunFolder
from td2048.sweeping.request import Request
from td2048.sweeping.rounds import Rounds, folder_of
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


def _request(
    context: HydraContext, master: DictConfig, grids: Sequence[Axes], why_no_more_runs: str | None = None
) -> Request:
    folders = searched_folders(master.hydra)
    compose = composing(functools.partial(context.config_loader.load_sweep_config, master), folders)
    return Request(grids, folders, compose, why_no_more_runs=why_no_more_runs)


class Command:
    """The state of one command."""

    def __init__(self) -> None:
        self.runs = Sweep()
        # Notes wait until the request is accepted, so that a refusal stays one line.
        self.notes: list[str] = []
        # In a sweep: the results folder, and Hydra's folder for it.
        self.places: tuple[Path, Path] | None = None

    def _carry_out(self, rounds: Rounds) -> None:
        self.runs.carry_out(rounds, self.notes)
        if rounds.plan.options.dry_run:
            raise SystemExit(0)  # Hydra would go on to further runs.

    def _result_of(self, job: Job, hydra: Any) -> float:
        return _job_result(self.runs.outcomes[job.identity].value_of(job.options.measure), hydra)

    def sweep(self, context: HydraContext, master: DictConfig, words: Sequence[str]) -> Batch:
        """Carry out the sweep that the words ask for. If another launcher is to do that, return the runs for it."""
        axes = {"sweeps": [master.sweeps], **axes_of(words, context.config_loader)}
        request = _request(context, master, [axes])
        launcher, options = master.hydra.launcher.get("_target_"), request.jobs[0].options
        self.runs.uses_ray = launcher == _OUR_LAUNCHER
        if options.ray.address and not self.runs.uses_ray:
            self.notes.append("note: ray.address has no effect, because another launcher was chosen")
        if launcher in (_OUR_LAUNCHER, _BASIC_LAUNCHER):
            self._carry_out(request.rounds())
            return []
        if options.is_experiment:
            raise InputError(
                "tune and seeds=auto work only with td2048's own launcher, or hydra/launcher=basic"
            )
        rounds = request.rounds()
        if not self.runs.begin(rounds, self.notes):
            return []
        self.runs.register(rounds.plan, rounds.folder)
        with flag_override(master, "readonly", False):
            master.hydra.sweep.dir = str(rounds.folder).replace("${", "\\${")
        return words_of_each_run(request)

    def launch(self, context: HydraContext, master: DictConfig, batch: Batch) -> list[float]:
        """Carry out a batch of another sweeper on Ray, and return the measure of each job."""
        if master.sweeps:
            raise InputError(
                f"sweeps={master.sweeps} has its own grid, so it does not combine with another sweeper"
            )
        request = _request(context, master, list(map(axes_of, batch)), _NEEDS_OUR_SWEEPER)
        rounds = request.rounds()
        if not rounds.plan.options.name:
            rounds.folder = Path(master.hydra.sweep.dir).absolute()
        if self.runs.outcomes:  # A later batch must not get notes that the first did not.
            rounds.notes = ()
        self._carry_out(rounds)
        return [self._result_of(job, master.hydra) for job in request.jobs]

    def run_here(self, config: DictConfig, notes_name: str) -> float:
        """Carry out one run in this process, and return its measure."""
        hydra = HydraConfig.get()
        in_sweep = hydra.mode == RunMode.MULTIRUN
        advice = _NEEDS_OUR_SWEEPER if in_sweep else "needs several runs; add -m to run them"
        compose = functools.partial(beside_config, composed=keys_in_config(config, hydra.runtime.choices))
        # Reading them one by one would resolve each ${...}.
        words: Any = OmegaConf.to_container(hydra.overrides.task)
        axes = axes_of(words) | {"sweeps": [None]}
        request = Request([axes], searched_folders(hydra), compose, in_sweep, advice)
        if request.jobs[0].options.ray.address and not in_sweep:
            raise InputError("ray.address applies to sweeps; add -m to run this on the cluster")
        rounds = request.single_run()
        if in_sweep:  # The command itself has given them.
            rounds.notes = ()
        self._carry_out(rounds)
        (job,) = rounds.plan.jobs
        outcome = self.runs.outcomes[job.identity]
        if in_sweep:
            leave_note(job, notes_name, outcome.error, hydra.runtime.output_dir)
        elif not outcome.error:
            print(tiles_of_run(RunFolder(outcome.path), job.run))
            self.runs.is_single_run = True
            self.runs.register(rounds.plan, folder_of(rounds.plan, rounds.manifest))
        return self._result_of(job, hydra)


class Watcher(Callback):
    """A callback of Hydra's that tells the command where a sweep goes, whichever sweeper and launcher it has."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        current_command().places = (
            Path(parsers.path(config.out or ".")),
            Path(config.hydra.sweep.dir).absolute(),
        )

    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        """Hydra's own sweepers leave a copy of the config, which names the user's folders."""
        system.discard(Path(config.hydra.sweep.dir, "multirun.yaml"))


@functools.cache
def current_command() -> Command:
    """The command of this process."""
    return Command()
