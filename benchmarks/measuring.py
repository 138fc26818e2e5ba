"""What the benchmarks share. Speeds drift on a busy machine, so only ratios within one round count."""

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
from td2048.storage.store import RunFolder
from td2048.training.evaluation import play_tests
from td2048.training.progress import Monitor
from td2048.training.stored_networks import Source

RUN = [sys.executable, "-m", "td2048", "run"]
Measure = Callable[[int], float]  # Takes the number of the round.


def alternate(measures: Sequence[Measure], rounds: int) -> list[tuple[float, ...]]:
    """Take each measure once a round, and return the figures of each."""
    return list(zip(*([measure(n) for measure in measures] for n in range(rounds)), strict=True))


def ratio(first: Sequence[float], second: Sequence[float]) -> str:
    """The median of the rounds' ratios, and their range."""
    return spread([a / b for a, b in zip(first, second, strict=True)])


def spread(figures: Sequence[float]) -> str:
    return f"{statistics.median(figures):.2f} ({min(figures):.2f} to {max(figures):.2f})"


def training_speed(**keys: Any) -> Measure:
    """Moves a second of a real run, with its game records."""

    def measure(seed: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            run = td2048.train(**keys, seed=100 + seed, out=out, keep_weights=False, eval={"games": 0})
            record = RunFolder(run.path).read()
        return float(record["train_moves"] / record["train_seconds"])

    return measure


def playing_speed(weights: Path, settings: Evaluation) -> Measure:
    tables = Source(weights).load()

    def measure(seed: int) -> float:
        chunks = list(play_tests(tables, settings, seed, 1, Monitor()))
        return float(sum(games["moves"].sum() for games, _ in chunks) / sum(took for _, took in chunks))

    return measure


def seconds(command: Sequence[str | Path], **options: Any) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **options)
    return time.perf_counter() - started
