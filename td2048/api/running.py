"""`td2048.train`: one run from Python."""

import signal
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from td2048.config.keys import parse_settings
from td2048.config.schema import nest
from td2048.errors import InputError
from td2048.storage.store import RunFolder
from td2048.training.job import Job
from td2048.training.progress import Monitor
from td2048.training.runner import execute


@dataclass(frozen=True)
class Run:
    """A finished run. It can stand for its folder wherever a path is accepted."""

    name: str
    path: Path
    mean_score: float
    win_2048: float
    weights_sha256: str

    def __fspath__(self) -> str:
        return str(self.path)


def train(**keys: Any) -> Run:
    """Train and test one run in this process, or find it already done.

    Takes the keys of the command line. Nested ones go in a dict: `eval={"games": 100}`,
    `schedule={"kind": "halve", "every": 50_000}`, `pattern={"tuples": ["0123", "4567"]}`.
    Raises InputError for a bad setting, and RuntimeError if the run fails.
    """
    for name in keys:
        if name.partition(".")[0] in ("dry_run", "sweeps", "baseline", "ray"):
            raise InputError(f"{name} is a key of the command line only")
    job = Job.of(*parse_settings(nest(keys)))
    job.require_runnable_here()
    monitor = Monitor()
    with monitor.catching_signals():
        outcome = execute(job, monitor, job.test_threads_alone())
    if monitor.stop_signal:
        signal.raise_signal(monitor.stop_signal)  # The run is saved; now the signal has its usual effect.
    if outcome.error or outcome.stopped:
        raise RuntimeError(f"{outcome.path}: {outcome.error or 'stopped'}")
    digest = RunFolder(outcome.path).read()["weights_sha256"]
    return Run(outcome.path.name, outcome.path, outcome.mean_score, outcome.win_rate, digest)
