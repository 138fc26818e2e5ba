"""td2048 against TDL2048+: their speeds on the same trained weights, and their times to a strong player.

python benchmarks/against_tdl2048.py PATH/TO/2048 [ANOTHER BUILD ...]
"""

import argparse
import functools
import itertools
import math
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from measuring import (
    RUN,
    STARTS,
    TC,
    Measure,
    alternate,
    export,
    playing_speed,
    ratio,
    seconds,
    spread,
    training_speed,
)

import td2048
from td2048.config.keys import Evaluation
from td2048.foreign.tdl_logs import BLOCK_LINE
from td2048.playing.stored_networks import StoredNetwork
from td2048.storage.provenance import cpu_name

PEER_NAMES = {"default": "4x6patt", "5x4": "5x4patt", "8x6": "8x6patt"}


@dataclass(frozen=True)
class Work:
    """One row of the table: what td2048 runs with `keys`, and TDL2048+ with `flags`."""

    title: str
    pattern: str
    games: int  # Ours. The peer plays a third as many, to take about as long.
    flags: str
    keys: dict[str, Any] = field(default_factory=dict)
    depth: int = 0  # Of test games; 0 is training.


BACKWARD = "-a 0.1 fixed -tt backward"
COHERENT = "-a 1 coherence -l 0.5 -tt lambda"
BATCH = {"batch": 32}
ASYNCHRONOUS = {"batch": 8, "threads": 2, "asynchronous": True}
WORKS = [
    Work("`default`, backward TD(0)", "default", 960, BACKWARD),
    Work("`default`, forward TD(0)", "default", 960, "-a 0.1 fixed -tt forward", {"update": "forward"}),
    Work("`default`, backward TD(0), `batch=32`", "default", 960, BACKWARD, BATCH),
    Work("`8x6`, TC(0.5), `batch=32`", "8x6", 320, COHERENT, TC | BATCH),
    Work("`default`, two threads each, asynchronous", "default", 1920, f"{BACKWARD} -p 2", ASYNCHRONOUS),
    Work("`8x6`, TC(0.5), two threads each, asynchronous", "8x6", 640, f"{COHERENT} -p 2", TC | ASYNCHRONOUS),
    Work("`default`, greedy play", "default", 960, "", depth=1),
    Work("`default`, depth 2", "default", 21, "-d 2p", depth=2),
    Work("`default`, depth 3", "default", 3, "-d 3p -c 1M", depth=3),
    Work("`5x4`, backward TD(0)", "5x4", 3000, BACKWARD),
]

MARKS = (110_000, 135_000)  # The scores that both programs race to.
PEER_RECIPES = [
    f"-n 4x6patt 5x4patt {COHERENT}",
    "-n 4x6patt 5x4patt -a 1 coherence -tt restart-backward",
    f"-n 8x6patt 5x4patt {COHERENT}",
    f"-n 4x6patt {COHERENT}",
]
_MOST_SECONDS = 1200


def peer_speed(binary: Path, work: Work, weights: Path) -> Measure:
    """As the peer itself reports it, so without its loading."""
    threads = work.keys.get("threads", 1)
    recipe = ["-e" if work.depth else "-t", f"{threads}x{work.games // 3 // threads}"]
    command = [
        str(binary),
        "-n",
        PEER_NAMES[work.pattern],
        "-i",
        str(weights),
        *recipe,
        *work.flags.split(),
    ]

    def measure(seed: int) -> float:
        printed = subprocess.run(
            [*command, "-s", str(seed + 1)], check=True, capture_output=True, text=True
        ).stdout
        return sum(map(float, re.findall(r"^\d+/\d+ \d+ms ([\d.]+)ops", printed, re.MULTILINE)))

    return measure


def peer_seconds(binary: Path, recipe: str, mark: int, seed: int, most: float = _MOST_SECONDS) -> float:
    """The time until a block of its training games reaches the mark, or infinity on giving up after `most`."""
    command = [str(binary), *recipe.split(), "-t", "100000x500", "-s", str(seed + 1)]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as peer:
        scores = (float(found[1]) for line in peer.stdout or () if (found := BLOCK_LINE.match(line)))
        score = next(score for score in scores if score >= mark or time.perf_counter() - started > most)
        peer.kill()
    taken = time.perf_counter() - started
    print(f"{binary.name} {recipe}, seed {seed}: {score:,.0f} points after {taken:.1f} s", flush=True)
    return taken if score >= mark else math.inf


def our_seconds(mark: int, seed: int) -> float:
    """The time of the shortest `recipe=quick` whose test games reach the mark: the whole command, with its report."""
    for millions in (5, 6, 7, 8, 10, 12, 14, 16, 20, 30, 60):
        with tempfile.TemporaryDirectory() as out:
            taken: float = seconds([*RUN, "recipe=quick", f"moves={millions}M", f"seed={seed}", f"out={out}"])
            runs = td2048.load_runs(out)
            if runs["mean_score"].max() >= mark:
                training = f"{runs['train_seconds'].max():.1f} s of them to train {millions}M moves"
                print(f"td2048, seed {seed}: {taken:.1f} s, {training}", flush=True)
                return taken
    return math.inf


def time_to(mark: int, binaries: Sequence[Path]) -> None:
    """A seed of its own chooses the peer's recipe and build. Three others are then timed on each side."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    times: dict[tuple[Path, str], float] = {}
    for binary, recipe in itertools.product(binaries, PEER_RECIPES):
        if binary == binaries[0] or recipe == min(times, key=times.__getitem__)[1]:
            times[binary, recipe] = peer_seconds(
                binary, recipe, mark, 0, min([_MOST_SECONDS, *times.values()])
            )
    binary, recipe = min(times, key=times.__getitem__)
    ours, theirs = alternate(
        [lambda n: our_seconds(mark, 201 + n), lambda n: peer_seconds(binary, recipe, mark, 201 + n)], 3
    )
    print(f"\nSeconds to {mark:,} points: td2048 {spread(ours)}; {binary.name} {recipe} {spread(theirs)}")
    print(f"td2048 is {ratio(theirs, ours)} times as quick")


def speeds(binaries: Sequence[Path], works: Sequence[Work], out: str, rounds: int) -> None:
    print("| Work | td2048, moves/s | TDL2048+, moves/s | Its build | Ratio |\n|---|---:|---:|---|---:|")
    with tempfile.TemporaryDirectory() as scratch:

        @functools.cache
        def trained(pattern: str) -> tuple[Path, Path]:
            run = td2048.train(pattern=pattern, out=out, **STARTS[pattern])
            export(StoredNetwork(run).load(with_sums=True), exported := Path(scratch, f"{pattern}.w"))
            return run.path, exported

        for work in works:
            run, exported = trained(work.pattern)
            keys = {"pattern": work.pattern, "init": run, "episodes": work.games, **work.keys}
            measure = (
                playing_speed(run, Evaluation(work.games, work.depth))
                if work.depth
                else training_speed(**keys)
            )
            peers = [peer_speed(binary, work, exported) for binary in binaries]
            ours, *theirs = alternate([measure, *peers], rounds)
            best = max(theirs, key=statistics.median)
            both = " | ".join(f"{float(f'{statistics.median(each):.3g}'):,.0f}" for each in (ours, best))
            build = binaries[theirs.index(best)].name
            print(f"| {work.title} | {both} | {build} | {ratio(ours, best)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "binaries", nargs="+", type=Path, help="builds of TDL2048+; each row takes the faster"
    )
    parser.add_argument("--out", default="results", help="where the starting weights are trained, or found")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", default="", help="only rows whose title has this text")
    arguments = parser.parse_args()

    binaries = [binary.resolve() for binary in arguments.binaries]
    print(f"{cpu_name()}\n")
    if works := [work for work in WORKS if arguments.only in work.title]:
        speeds(binaries, works, arguments.out, arguments.rounds)
    for mark in MARKS:
        if arguments.only in f"time to {mark:,} points":
            time_to(mark, binaries)


if __name__ == "__main__":
    main()
