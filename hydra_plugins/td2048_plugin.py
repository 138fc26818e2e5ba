"""td2048's Hydra launcher and sweeper.

Every Hydra program in the environment imports this module, so it imports nothing of td2048.
The command line hands over its state as an attribute of the task function.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.launcher import Launcher
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig


class _Plugin:
    """Keeps what Hydra hands to a plugin."""

    config: Any
    task: Any

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        self.context, self.task, self.config = hydra_context, task_function, config


class RayLauncher(_Plugin, Launcher):
    """Runs a batch of jobs on Ray. Each job returns its mean test score, or NaN if it failed."""

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        scores = self.task.command().launch(self.context, self.config, job_overrides)
        return [
            JobReturn(overrides=overrides, status=JobStatus.COMPLETED, _return_value=score)
            for overrides, score in zip(job_overrides, scores, strict=True)
        ]


class GridSweeper(_Plugin, Sweeper):
    """Makes the jobs of a grid, as Hydra's own sweeper does. It also knows studies, and checks all jobs first."""

    def __init__(self, params: Mapping[str, str] | None = None) -> None:
        self.params = [f"{name}={values}" for name, values in (params or {}).items()]

    def sweep(self, arguments: list[str]) -> Any:
        from hydra.core.plugins import Plugins

        if not (jobs := self.task.command().sweep(self.context, self.config, [*self.params, *arguments])):
            return []
        launcher = Plugins.instance().instantiate_launcher(self.context, self.task, self.config)
        return [launcher.launch(jobs, initial_job_idx=0)]
