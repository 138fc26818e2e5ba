"""The functions `td2048.train`, `td2048.sweep` and `td2048.select`, which carry out runs from Python."""

import contextlib
import itertools
import signal
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from td2048.config import parsers
from td2048.config.arms import Arm, has_arms, parse_arms
from td2048.config.combinations import Axes, dotted
from td2048.config.limits import MAX_RUNS
from td2048.config.measures import SCORE
from td2048.config.parsers import checked_argument
from td2048.config.presets import check_config_dir
from td2048.config.ranges import ValueRange
from td2048.config.schema import flatten
from td2048.display.runs import Display
from td2048.errors import InputError
from td2048.sweeping.request import Request
from td2048.sweeping.rounds import Rounds, SingleRun
from td2048.sweeping.selection import Selection
from td2048.sweeping.sweep import Sweep

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class FinishedRun:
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


def train(**keys: Any) -> FinishedRun:
    """Train and test one run in this process.

    If the run is finished already, it is returned at once. If it was interrupted, it goes on from its
    checkpoint. Ctrl-C saves it before KeyboardInterrupt is raised.

    Args:
        **keys: The keys of the command line, such as `pattern`, `alpha`, `episodes` and `out`. Those with a
            dot go in a dict: `eval={"games": 100}`, `schedule={"kind": "halve", "every": 50_000}`,
            `phase2={"optimizer": "tc", "alpha": 1, "episodes": 5000}`. `config_dir` is a folder with
            presets of your own, as --config-dir is.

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
    _refuse(
        keys, ("dry_run", "sweeps"), "is a key of the command line and of td2048.sweep, not of td2048.train"
    )
    advice = "applies to sweeps, not to one run: give it to td2048.sweep"
    _refuse(
        keys, ("name", "baseline", "measure", "seeds", "max_seeds", "margin", "tune", "trials", "ray"), advice
    )
    (outcome,) = _carried_out(_request({}, keys).single_run()).outcomes.values()
    if outcome.error or outcome.stopped:
        raise RuntimeError(f"{outcome.path}: {outcome.error or 'stopped'}")
    score, wins = outcome.value_of(SCORE), outcome.value_of("win_2048")
    return FinishedRun(
        outcome.path.name,
        outcome.path,
        score,
        wins,
        outcome.row["weights_sha256"],
    )


def sweep(grid: Mapping[str, Any] | None = None, **keys: Any) -> "DataFrame":
    """Train and test every combination of some keys' values, on all cores.

    Runs that are finished already are skipped, and interrupted ones go on. The sweep starts Ray by itself, so
    do not import `ray` before the first one.

    Args:
        grid: The values of each key that is to vary, such as `{"alpha": [0.1, 0.05], "seed": range(3)}`.
            With `trials`, a key may have an `interval` instead. An axis of arms is a dict from names to keys:
            `{"arm": {"Plain": {}, "With lambda": {"lam": 0.5}}}`.
        **keys: Keys for every run, as for `train`. They may also include `name`, `ray`, `dry_run`, `sweeps` for a
            study, and the keys that set up a comparison: `baseline`, `measure`, `seeds`, `max_seeds`, `margin`,
            `tune` and `trials`.

    Returns:
        The table of `load_runs`, with a row for each run. A run that fails has the status "failed".
        Give the whole table to `report` to get the verdicts. With `dry_run`, the plan is printed, and the
        table has the runs that are known beforehand.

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
    if not isinstance(grid, Mapping | None):
        raise InputError('the grid is a dict of lists, such as {"alpha": [0.1, 0.05], "seed": range(3)}')
    axes = {
        name: values if isinstance(values, ValueRange) else _axis(name, values)
        for name, values in (grid or {}).items()
    }
    return _table_of(
        _request(axes, keys).rounds(),
        _call("sweep", {name: _as_given(each) for name, each in axes.items()}, keys),
    )


def select(
    cells: int | str | Sequence[int | str],
    *,
    tuples: int | None = None,
    memory: str | None = None,
    games: int | str = 3000,
    trial_seeds: int = 1,
    seeds: int | str = "auto",
    against: str | Sequence[str] = (),
    name: str = "selected",
    **keys: Any,
) -> "DataFrame":
    """Search for a good set of tuples, as the command `td2048 select` does.

    Args:
        cells: The sizes of the tuples to try, such as 5 or [5, "8:2-64"].
        tuples: End the search when the whole set has so many tuples.
        memory: Keep the weights of the whole set within this size, such as "300MB".
        games: The training games of the first, shortest trials.
        trial_seeds: The seeds of each trial.
        seeds: The fresh seeds on which the winner is confirmed. With "auto", they are added until there is an answer.
        against: Presets to compare the winner with, beside random tuples.
        name: The name of the winner's preset.
        **keys: Keys for every run, as for `sweep`. `pattern` is the set to add tuples to.

    Returns:
        The table of `load_runs` for the runs that confirm the winner, which come first. To use its preset, give
        the folder in the column `sweep` as `config_dir`.

    Raises:
        InputError: If an argument is not valid. Nothing has been trained then.
        RuntimeError: If a trial fails.

    Example:
        >>> runs = td2048.select(2, tuples=1, games=20, seeds=2, episodes=50, eval={"games": 20})
        >>> best = td2048.train(pattern="selected", config_dir=runs["sweep"][0], episodes=100)
    """
    arguments: dict[str, Any] = {
        "tuples": tuples,
        "memory": memory,
        "games": games,
        "trial_seeds": trial_seeds,
        "seeds": seeds,
    }
    arguments |= {"against": _values("against", against) if against else [], "name": name}
    checked = arguments | {"cells": _values("cells", cells)}
    return _table_of(Selection(*_typed({}, keys), checked), _call("select", cells, arguments | keys))


def _call(function: str, first: object, keys: Mapping[str, Any]) -> str:
    return f"td2048.{function}({', '.join([repr(first), *(f'{name}={value!r}' for name, value in keys.items())])})"


def _typed(grid: Axes, keys: Mapping[str, Any]) -> tuple[Axes, list[Path]]:
    """The values of every key, whether it is in the grid or beside it, and the user's folder of presets."""
    if twice := grid.keys() & keys.keys():
        raise InputError(f"{min(twice)} is both in the grid and beside it; give it only once")
    _refuse(grid, ("sweeps", "config_dir"), "takes one value, so give it beside the grid")
    shared = {name: value for name, value in keys.items() if name != "config_dir"}
    for name, value in shared.items():
        if ranges := [key for key, each in dotted(name, value).items() if isinstance(each, ValueRange)]:
            raise InputError(f"{ranges[0]} has a range, so give it in the grid of td2048.sweep")
    axes = {name: [value] for name, value in shared.items()} | dict(grid)
    if keys.get("config_dir") is None:
        return axes, []
    folder = Path(checked_argument("config_dir", keys["config_dir"], parsers.path))
    check_config_dir(folder, "config_dir=")
    return axes, [folder]


def _request(grid: Axes, keys: Mapping[str, Any]) -> Request:
    axes, config_dirs = _typed(grid, keys)
    return Request([axes], config_dirs)


def _carried_out(rounds: Rounds, command: str = "") -> Sweep:
    """Carry out some rounds. A signal has its usual effect, but only once the runs have saved."""
    display = Display(in_background=True)
    display.gives_results = not isinstance(rounds, SingleRun)
    with (
        contextlib.suppress(KeyboardInterrupt),
        display.catching_signals(),
        contextlib.closing(Sweep(display, command)) as runs,
    ):
        runs.carry_out(rounds)
    if display.stop_signal:
        display.say("Stopped. Make the same call again to go on from here.")
        signal.raise_signal(display.stop_signal)
    return runs


def _table_of(rounds: Rounds, command: str) -> "DataFrame":
    runs = _carried_out(rounds, command)
    from td2048.analysis.loading import load_runs, planned_runs

    if rounds.plan.options.dry_run:
        return planned_runs(Path(rounds.plan.options.out), rounds.first_runs())
    if not runs.folder:
        raise RuntimeError(
            "; ".join(f"{name}: {error}" for name, error in runs.manifest.errors.items()) or "stopped"
        )
    table = load_runs(runs.folder)
    if runs.manifest.question:
        table.attrs["experiment"] = {"folder": str(runs.folder), "runs": len(table)}
    return table


def _axis(name: str, values: Any) -> list[Any]:
    """The values of a key, or the arms that a dict of dicts or a list of dicts gives."""
    try:
        if has_arms(name, values):
            return parse_arms(name, values)
        listed = _values(name, values)
        is_group = name in ("pattern", "schedule", "eval", "params", "ray") or name.startswith(
            ("phase", "eval.")
        )
        if not is_group and all(isinstance(each, Mapping) for each in listed):
            return [Arm(None, flatten(each)) for each in listed]
        return listed
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"the grid {error}") from None


def _as_given(axis: Any) -> Any:
    """An axis as a call spells it."""
    if isinstance(axis, ValueRange) or not isinstance(axis[0], Arm):
        return axis
    return {arm.name: arm.keys for arm in axis} if axis[0].name else [arm.keys for arm in axis]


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
