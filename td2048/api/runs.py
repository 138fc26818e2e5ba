"""The functions `td2048.train` and `td2048.sweep`, which carry out runs from Python."""

import contextlib
import itertools
import math
import signal
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from td2048.config.identity import readable_part, shown_name
from td2048.config.keys import RunConfig, parse_settings
from td2048.config.patterns import with_pattern_tuples
from td2048.config.schema import format_value, nest
from td2048.config.unused_keys import remarks_on
from td2048.display.runs import Display
from td2048.errors import InputError
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record
from td2048.sweeping.grids import repeated_over_seeds, to_jobs
from td2048.sweeping.plan import MAX_RUNS, Plan, require_within_limit
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Run:
    """A finished run. `td2048.train` returns one, and it can stand for its folder wherever a path is
    accepted.

    Attributes:
        name: The name of its folder.
        path: Its folder.
        mean_score: The mean score of its test games, or NaN if it had none.
        win_2048: The fraction of its test games that reached the tile 2048.
        weights_sha256: A hash of its weights. Two runs with the same hash have learned exactly the same.

    Example:
        >>> run = td2048.train(pattern="2x4", episodes=100)
        >>> (run.path / "weights.npz").exists()
        True
    """

    name: str
    path: Path
    mean_score: float
    win_2048: float
    weights_sha256: str

    def __fspath__(self) -> str:
        return str(self.path)


def train(**keys: Any) -> Run:
    """Train and test one run in this process.

    If the run is finished already, it is returned at once. If it was interrupted, it goes on from its
    checkpoint. Ctrl-C saves it before KeyboardInterrupt is raised.

    Args:
        **keys: The keys of the command line, such as `pattern`, `alpha`, `episodes` and `out`. Those with a
            dot go in a dict: `eval={"games": 100}`, `schedule={"kind": "halve", "every": 50_000}`,
            `phase2={"optimizer": "tc", "alpha": 1, "episodes": 5000}`.

    Returns:
        The finished run, with its scores and the path of its folder.

    Raises:
        InputError: If a key or its value is not valid.
        RuntimeError: If the run fails, for example because its weights diverge.

    Example:
        >>> run = td2048.train(pattern="2x4", alpha=0.1, episodes=100, eval={"games": 50})
        >>> run.mean_score > 1000
        True
    """
    _refuse(keys, ("dry_run", "sweeps"), "is a key of the command line only")
    _refuse(
        keys,
        ("baseline", "seeds", "max_seeds", "margin", "tune", "ray"),
        "applies to sweeps, not to one run: give it to td2048.sweep",
    )
    settings = nest(with_pattern_tuples(keys))
    job = Job.of(*parse_settings(settings))
    job.require_runnable_here()
    job = job.planned_in(job.store())
    from td2048.training.runner import execute

    display = Display(in_background=True)
    _note_unused([settings], [job], display)
    name = shown_name(readable_part(job.name), job.config)
    with _stopping_cleanly(display), display.showing({display.local_run: name}):
        if job.options.rerun:  # Otherwise it would start from the trunks that it has.
            for trunk in job.trunks:
                execute(replace(trunk, options=replace(trunk.options, rerun=True)), display)
        outcome = execute(job, display, job.test_threads_alone())
    if outcome.error or outcome.stopped:
        raise RuntimeError(f"{outcome.path}: {outcome.error or 'stopped'}")
    record = read_record(RunFolder(outcome.path))
    wins = (record.test or {}).get("win_2048", math.nan)
    return Run(outcome.path.name, outcome.path, outcome.mean_score, wins, record.weights_sha256 or "")


def sweep(grid: Mapping[str, Any], **keys: Any) -> "DataFrame":
    """Train and test every combination of some keys' values, on all cores.

    Runs that are finished already are skipped, and interrupted ones go on. The sweep starts Ray by itself, so
    do not import `ray` before the first one.

    Args:
        grid: The values of each key that is to vary, such as `{"alpha": [0.1, 0.05], "seed": range(3)}`.
        **keys: Keys for every run, as for `train`. They may also include `ray`, and the keys that set up
            a comparison: `baseline`, `seeds`, `max_seeds`, `margin` and `tune`.

    Returns:
        The table of `load_runs`, with a row for each run. A run that fails has the status "failed".
        Give the whole table to `report` to get the verdicts.

    Raises:
        InputError: If a key or its value is not valid. Nothing has been trained then.

    Example:
        >>> runs = td2048.sweep({"alpha": [0.1, 0.05], "seed": range(2)}, pattern="2x4", episodes=100)
        >>> runs[["alpha", "seed", "status"]]
           alpha  seed    status
        0   0.10     0  finished
        1   0.10     1  finished
        2   0.05     0  finished
        3   0.05     1  finished
    """
    if not isinstance(grid, Mapping):
        raise InputError('the grid is a dict of lists, such as {"alpha": [0.1, 0.05], "seed": range(3)}')
    _refuse({**grid, **keys}, ("dry_run", "sweeps"), "is a key of the command line only")
    axes = {name: _values(name, values) for name, values in grid.items()}
    if twice := axes.keys() & keys.keys():
        raise InputError(f"{min(twice)} is both in the grid and beside it; give it only once")
    require_within_limit(math.prod(map(len, axes.values())))
    cells = (keys | dict(zip(axes, cell, strict=True)) for cell in itertools.product(*axes.values()))
    settings = [nest(with_pattern_tuples(cell)) for cell in cells]
    plan = Plan(repeated_over_seeds(to_jobs(settings)))
    plan.require_baseline(plan.options.baseline)
    runs = Sweep(Display(in_background=True))
    from td2048.sweeping.rounds import Rounds  # It loads SciPy, which `train` does not need.

    rounds = Rounds(plan, plan.options.baseline) if plan.options.is_experiment else None
    folder = rounds.folder(None) if rounds else plan.sweep_folder(None)
    _note_unused(settings, plan.jobs, runs.display)
    runs.manifest.baseline = plan.options.baseline
    arguments = [repr(axes), *(f"{name}={value!r}" for name, value in keys.items())]
    runs.manifest.command = f"td2048.sweep({', '.join(arguments)})"
    with _stopping_cleanly(runs.display), contextlib.closing(runs):
        if rounds:
            rounds.carry_out(runs, folder)
        else:
            runs.run_on_ray(plan, folder)
    runs.manifest.write(folder)
    from td2048.analysis.loading import load_runs

    table = load_runs(folder)
    if rounds:  # `report` needs the sweep's manifest to reach the same verdicts.
        table.attrs["experiment"] = {"folder": str(folder), "runs": len(table)}
    return table


def _values(name: str, values: Any) -> list[Any]:
    several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    listed = list(itertools.islice(values, MAX_RUNS + 1)) if several else [values]
    if not listed:
        raise InputError(f"{name} has no values, so there is nothing to run")
    return listed


def _refuse(keys: Mapping[str, Any], names: Sequence[str], reason: str) -> None:
    for name in keys:
        if name.partition(".")[0] in names:
            raise InputError(f"{name} {reason}")


def _note_unused(cells: Sequence[Mapping[str, Any]], jobs: Sequence[Job], display: Display) -> None:
    """A stored config.yaml spells out every default, so those do not count as given. A budget always does."""
    defaults = RunConfig().flat() | {"episodes": None}
    given = set()
    for cell in cells:
        flat = {**cell, **{f"eval.{name}": value for name, value in cell.get("eval", {}).items()}}
        given |= {
            name for name, value in flat.items() if format_value(value) != format_value(defaults.get(name))
        }
    for line in remarks_on(given, [job.config for job in jobs], jobs[0].options):
        display.say(line)


@contextlib.contextmanager
def _stopping_cleanly(display: Display) -> Iterator[None]:
    """Let a signal have its usual effect, but only once the runs have saved."""
    with contextlib.suppress(KeyboardInterrupt), display.catching_signals():
        yield
    if display.stop_signal:
        display.say("Stopped. Make the same call again to go on from here.")
        signal.raise_signal(display.stop_signal)
