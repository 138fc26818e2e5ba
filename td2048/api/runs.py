"""`td2048.train` and `td2048.sweep`: runs from Python."""

import contextlib
import itertools
import math
import signal
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from td2048.config.identity import readable_part
from td2048.config.keys import RunConfig, parse_settings
from td2048.config.patterns import spelled_out
from td2048.config.schema import nest, spelled
from td2048.config.unused import unused_keys
from td2048.errors import InputError
from td2048.storage.store import RunFolder
from td2048.sweeping.display import Display
from td2048.sweeping.grids import to_jobs
from td2048.sweeping.plan import MAX_RUNS, Plan, require_within_limit
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job

if TYPE_CHECKING:
    from pandas import DataFrame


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
    _refuse(keys, ("dry_run", "sweeps"), "is a key of the command line only")
    _refuse(keys, ("baseline", "ray"), "applies to sweeps, not to one run: give it to td2048.sweep")
    settings = nest(spelled_out(keys))
    job = Job.of(*parse_settings(settings))
    job.require_runnable_here()
    job = job.planned_in(job.store())
    from td2048.training.runner import execute

    display = Display(in_background=True)
    _note_unused([settings], [job], display)
    with _stopping_cleanly(display), display.showing({display.local_run: readable_part(job.name)}):
        outcome = execute(job, display, job.test_threads_alone())
    if outcome.error or outcome.stopped:
        raise RuntimeError(f"{outcome.path}: {outcome.error or 'stopped'}")
    record = RunFolder(outcome.path).read()
    wins = record["test"].get("win_2048", math.nan)
    return Run(outcome.path.name, outcome.path, outcome.mean_score, wins, record["weights_sha256"])


def sweep(grid: Mapping[str, Any], **keys: Any) -> "DataFrame":
    """Run every combination of the grid's values on Ray, and return `load_runs` of those runs.

    `keys` are as for `train`, and hold for every run. A run that fails is a row with the status "failed".
    """
    if not isinstance(grid, Mapping):
        raise InputError('the grid is a dict of lists, such as {"alpha": [0.1, 0.05], "seed": range(3)}')
    _refuse({**grid, **keys}, ("dry_run", "sweeps"), "is a key of the command line only")
    axes = {name: _values(name, values) for name, values in grid.items()}
    for name in axes.keys() & keys.keys():
        raise InputError(f"{name} is both in the grid and beside it")
    require_within_limit(math.prod(map(len, axes.values())))
    cells = (keys | dict(zip(axes, cell, strict=True)) for cell in itertools.product(*axes.values()))
    settings = [nest(spelled_out(cell)) for cell in cells]
    plan = Plan(to_jobs(settings))
    plan.require_baseline(plan.options.baseline)
    runs, folder = Sweep(Display(in_background=True)), plan.sweep_folder(None)
    _note_unused(settings, plan.jobs, runs.display)
    runs.manifest.baseline = plan.options.baseline
    runs.manifest.command = (
        f"td2048.sweep({', '.join([repr(axes), *(f'{k}={v!r}' for k, v in keys.items())])})"
    )
    with _stopping_cleanly(runs.display), contextlib.closing(runs):
        runs.run_on_ray(plan, folder)
    runs.manifest.write(folder)
    from td2048.analysis.loading import load_runs

    return load_runs(folder)


def _values(name: str, values: Any) -> list[Any]:
    several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    if not (listed := list(itertools.islice(values, MAX_RUNS + 1)) if several else [values]):
        raise InputError(f"{name} has no values, so there is nothing to run")
    return listed


def _refuse(keys: Mapping[str, Any], names: Sequence[str], reason: str) -> None:
    for name in keys:
        if name.partition(".")[0] in names:
            raise InputError(f"{name} {reason}")


def _note_unused(cells: Sequence[Mapping[str, Any]], jobs: Sequence[Job], display: Display) -> None:
    """A stored config.yaml spells out every default, so those do not count as given. A budget always does."""
    defaults, given = RunConfig().flat() | {"episodes": None}, set()
    for cell in cells:
        flat = {**cell, **{f"eval.{name}": value for name, value in cell.get("eval", {}).items()}}
        given |= {name for name, value in flat.items() if spelled(value) != spelled(defaults.get(name))}
    for note in unused_keys(given, [job.config for job in jobs]):
        display.say(f"note: {note}")


@contextlib.contextmanager
def _stopping_cleanly(display: Display) -> Iterator[None]:
    """A signal has its usual effect, but only once the runs have saved."""
    with contextlib.suppress(KeyboardInterrupt), display.catching_signals():
        yield
    if display.stop_signal:
        display.say("Stopped. The same call goes on from here.")
        signal.raise_signal(display.stop_signal)
