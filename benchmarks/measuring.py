"""What the benchmarks share. The speed of a machine drifts, so the things compared take turns, and only
ratios count.
"""

import compileall
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import td2048
from td2048.config.keys import Evaluation
from td2048.display.progress import Monitor
from td2048.engine.network.tables import Tables
from td2048.foreign import write_weights
from td2048.ideas.idea_file import read_idea
from td2048.playing.evaluation import play_tests
from td2048.playing.stored_networks import StoredNetwork
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record

RUN = [sys.executable, "-m", "td2048", "run"]
Measure = Callable[[int], float]  # Takes the number of the round.
THIS_CHECKOUT = Path(__file__).parents[1]

TC = {"optimizer": "tc", "alpha": 1, "lam": 0.5}
# Speed depends on how well a network plays. So it is measured from weights that were trained with these keys.
STARTS: dict[str, dict[str, Any]] = {
    "default": {},
    "5x4": {"episodes": 20_000},
    "8x6": {"episodes": 20_000, **TC},
}


def alternate(measures: Sequence[Measure], rounds: int) -> list[tuple[float, ...]]:
    """Take each measure once a round, and return the figures of each."""
    return list(zip(*([measure(n) for measure in measures] for n in range(rounds)), strict=True))


def ratio(first: Sequence[float], second: Sequence[float]) -> str:
    """The median of the rounds' ratios, and their range."""
    return spread([a / b for a, b in zip(first, second, strict=True)])


def spread(figures: Sequence[float]) -> str:
    """The median of some figures, and their range."""
    return f"{statistics.median(figures):.2f} ({min(figures):.2f} to {max(figures):.2f})"


def training_speed(**keys: Any) -> Measure:
    """Moves a second of a real run, with its game records."""

    def measure(seed: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            run = td2048.train(**keys, seed=100 + seed, out=out, keep_weights=False, eval={"games": 0})
            record = read_record(RunFolder(run.path))
        return (record.train_moves or 0) / (record.train_seconds or 1)

    return measure


def export(tables: Tables, path: Path) -> None:
    """Write a network for TDL2048+."""
    with path.open("wb") as file:
        write_weights.write(file, tables, path)


def playing_speed(weights: Path, settings: Evaluation) -> Measure:
    """Moves a second in test games."""
    tables = StoredNetwork(weights).load()
    player = (
        read_idea(settings.idea, is_player=True).with_params(dict(settings.params)) if settings.idea else None
    )

    def measure(seed: int) -> float:
        chunks = list(play_tests(tables, settings, seed, 1, Monitor(), player=player))
        return float(sum(games["moves"].sum() for games, _ in chunks) / sum(took for _, took in chunks))

    return measure


def seconds(command: Sequence[str | Path], **options: Any) -> float:
    """How long a command takes."""
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **options)
    return time.perf_counter() - started


def installed_copy(checkout: Path, folder: Path) -> Path:
    """Copy a checkout as pip would install it. `python -m td2048` in that folder then runs only its code."""
    for name in ("td2048", "hydra_plugins"):
        shutil.copytree(checkout / name, folder / name)
    for name in ("analysis", "conf", "sweeps"):
        shutil.copytree(checkout / name, folder / "td2048" / name)
    compileall.compile_dir(folder, quiet=1)
    return folder
