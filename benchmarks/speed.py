"""td2048 against itself: modes, ideas, ranged tuples, searches, threads, workers and start-up.

python benchmarks/speed.py [modes] [ideas] [ranges] [searches] [threads] [workers] [start_up]
python benchmarks/speed.py --against ANOTHER/CHECKOUT
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from measuring import RUN, Measure, alternate, playing_speed, ratio, seconds, spread, training_speed

import td2048
from td2048.analysis.intervals import difference_interval, t_interval
from td2048.config.keys import Evaluation, RunConfig
from td2048.engine.network.tables import Tables
from td2048.foreign.write_weights import export
from td2048.training.stored_networks import StoredNetwork
from td2048.training.trainer import Position, Trainer

ROUNDS = 5


def modes(out: str) -> None:
    """The speed of state mode against afterstate mode."""
    measures = [
        training_speed(mode=mode, init=td2048.train(mode=mode, out=out), episodes=1500)
        for mode in ("afterstate", "state")
    ]
    afterstate, state = alternate(measures, ROUNDS)
    print(f"afterstate: {statistics.median(afterstate):,.0f} moves/s")
    print(f"state: {statistics.median(state):,.0f} moves/s")
    print(f"state / afterstate: {ratio(state, afterstate)}")


IDEAS = {
    "reward, target and choose": """
def reward(points, board, bonus=1.0): return points + bonus * (board == 0).sum()
def target(r, v_next, g_next): return r + v_next
def choose(move_values, random): return move_values.argmax()
""",
    "step, as TC": """
MEMORY = 2
def step(change, memory):
    moved = change * (abs(memory[0]) / memory[1]) if memory[1] else change
    memory[0] += change
    memory[1] += abs(change)
    return moved
""",
}


def ideas(out: str) -> None:
    """What an idea's functions cost."""
    keys: dict[str, Any] = {"init": td2048.train(out=out), "episodes": 600}
    with tempfile.TemporaryDirectory() as scratch:
        for number, (title, source) in enumerate(IDEAS.items()):
            (file := Path(scratch, f"idea{number}.py")).write_text(source)
            with_idea, without = alternate(
                [training_speed(**keys, idea=file), training_speed(**keys)], ROUNDS
            )
            print(f"an idea with {title} / none: {ratio(with_idea, without)}")
        (file := Path(scratch, "all.py")).write_text("".join(IDEAS.values()))
        print(f"a new idea with all four, until it trains: {_seconds_until_training(file, scratch):.1f} s")


def _seconds_until_training(idea: Path, out: str) -> float:
    started = time.perf_counter()
    with subprocess.Popen([*RUN, f"idea={idea}", f"out={out}"], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(
            file.stat().st_size for file in Path(out).glob("runs/*/train.part")
        ):
            time.sleep(0.02)
        process.kill()
        return time.perf_counter() - started


def ranges(_: str) -> None:
    """Each network first trains for as long, and then they take turns."""
    patterns = ["default+01234567:2-128+456789ab:2-128", "default+01234567@2-128+456789ab@2-128"]
    configs = [RunConfig.parse({"pattern": each}) for each in (*patterns, "default+234569+01259a+345678")]
    trainers = [Trainer(config, Tables(config.architecture), Position()) for config in configs]

    def cost(trainer: Trainer, moves: int = 1_000_000) -> float:
        position = trainer.position
        before, seconds = position.moves, position.seconds
        while position.moves < before + moves:
            trainer.train_chunk()
        return (position.seconds - seconds) / (position.moves - before)

    for trainer in trainers:
        cost(trainer, 10_000_000)
    *ranged, plain = zip(*([cost(trainer) for trainer in trainers] for _ in range(ROUNDS)), strict=True)
    for pattern, costs in zip(patterns, ranged, strict=True):
        print(f"time of {pattern} / that of default with three more 6-tuples: {ratio(costs, plain)}")


# Depth, cutoff, the games that give the score, and those of each timing.
SEARCHES = [
    (1, 0, 5000, 3000),
    (2, 0, 500, 60),
    (3, 0, 200, 8),
    (3, 0.05, 200, 8),
    (4, 0, 40, 2),
    (4, 0.01, 40, 2),
    (5, 0, 4, 1),
    (5, 0.01, 40, 2),
]


def searches(out: str) -> None:
    """Score against time. The scores are kept in `out`, so only the timing is repeated."""
    runs = [
        td2048.train(out=out, eval={"depth": depth, "cutoff": cutoff, "games": games})
        for depth, cutoff, games, _ in SEARCHES
    ]
    print("| Depth | `eval.cutoff` | Games | Score | Microseconds a move |\n|---:|---:|---:|---:|---:|")
    for (depth, cutoff, games, timed), run in zip(SEARCHES, runs, strict=True):
        deviation = td2048.load_runs(run.path)["sd_score"].iloc[0]
        mean, _, high = t_interval(run.mean_score, deviation / games**0.5, games - 1)
        speed = playing_speed(run.path, Evaluation(timed, depth, cutoff=cutoff))(0)
        microseconds = float(f"{1e6 / speed:.2g}")
        print(f"| {depth} | {cutoff} | {games:,} | {mean:,.0f} ± {high - mean:,.0f} | {microseconds:,g} |")


def against(out: str, checkout: Path) -> None:
    """Each measure is a process of its own, so that both sides start alike."""
    start = td2048.train(out=out)
    with tempfile.TemporaryDirectory() as scratch:
        export(StoredNetwork(start).load(), weights := Path(scratch, "start.w"))  # Every release reads this.

        def speed_in(folder: Path) -> Measure:
            script = (
                "import sys, td2048; run = td2048.train(init=sys.argv[1], episodes=1000, out=sys.argv[2], "
            )
            script += "keep_weights=False, eval={'games': 0}); print(open(run.path / 'run.json').read())"

            def measure(_: int) -> float:
                command = [sys.executable, "-c", script, str(weights), tempfile.mkdtemp(dir=scratch)]
                record = json.loads(
                    subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout
                )
                return float(record["train_moves"] / record["train_seconds"])

            return measure

        ours, theirs = alternate([speed_in(Path(__file__).parents[1]), speed_in(checkout)], ROUNDS)
    print(f"default, this checkout / the other: {ratio(ours, theirs)}")


def threads(out: str) -> None:
    """The speed of two threads against one, and whether they learn as well."""
    strong = {"pattern": "8x6", "optimizer": "tc", "alpha": 1, "lam": 0.5}
    for title, keys, trained, games in (
        ("default", {}, 100_000, 1500),
        ("8x6, TC(0.5)", strong, 20_000, 400),
    ):
        start = td2048.train(**keys, episodes=trained, out=out)
        measures = [training_speed(**keys, init=start, episodes=games, threads=n) for n in (1, 2)]
        one, two = alternate(measures, ROUNDS)
        print(f"{title}, two threads / one: {ratio(two, one)}")
    with tempfile.TemporaryDirectory() as scratch:
        keys = {"episodes": 10_000, "keep_weights": False, "out": scratch}
        scores = [
            [td2048.train(**keys, threads=n, seed=seed).mean_score for seed in range(ROUNDS)] for n in (2, 1)
        ]
    mean, low, high = difference_interval(scores[0], scores[1])
    print(f"score after 10,000 games: {statistics.mean(scores[1]):,.0f} with one thread;", end=" ")
    print(f"two threads {mean:+,.0f} (95% interval {low:+,.0f} to {high:+,.0f})")


def command_time(*arguments: str, cold: bool = False) -> Measure:
    """The seconds of a whole command. With `cold`, it has to compile the kernels first."""

    def measure(_: int) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            cache = {"TD2048_CACHE": os.path.join(scratch, "cache")} if cold else {}
            return float(seconds([*RUN, *arguments], cwd=scratch, env=os.environ | cache))

    return measure


def workers(_: str) -> None:
    """The README's sweep on one core against two."""
    sweep = ["-m", "pattern=default,cross_x", "alpha=0.1,0.05"]
    one, two = alternate([command_time(*sweep, f"workers={n}") for n in (1, 2)], 1)
    print(f"four runs: {one[0]:.0f} s on one worker, {two[0]:.0f} s on two: {one[0] / two[0]:.2f}")


def start_up(_: str) -> None:
    """How long small commands take."""
    small = ["episodes=100", "eval.games=100"]
    for title, measure, rounds in (
        ("--help", command_time("--help"), ROUNDS),
        ("100 games of 5x4", command_time("pattern=5x4", *small), ROUNDS),
        ("100 games of default", command_time(*small), ROUNDS),
        ("100 games of a new tuple set", command_time("pattern.tuples=['0159d','26ab','37']", *small), 1),
        ("100 games of default, empty cache", command_time(*small, cold=True), 2),
    ):
        print(f"{title}: {spread(alternate([measure], rounds)[0])} s")


def main() -> None:
    parts = {part.__name__: part for part in (modes, ideas, ranges, searches, threads, workers, start_up)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--out", default="results", help="where the starting weights are trained, or found")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="only compare with another version")
    arguments = parser.parse_args()
    if arguments.against:
        against(arguments.out, arguments.against)
        return
    for name in arguments.parts:
        parts[name](arguments.out)


if __name__ == "__main__":
    main()
