"""td2048 against itself: modes, ideas, the open network, ranged tuples, searches and threads.

python benchmarks/speed.py [modes] [ideas] [network] [ranges] [searches] [threads]
python benchmarks/speed.py --against ANOTHER/CHECKOUT
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from measuring import (
    RUN,
    STARTS,
    TC,
    THIS_CHECKOUT,
    Measure,
    alternate,
    export,
    installed_copy,
    playing_speed,
    ratio,
    spread,
    training_speed,
)

import td2048
from td2048.config.keys import Evaluation
from td2048.config.run import Run
from td2048.deciding.intervals import difference_interval, t_interval
from td2048.engine.network.tables import Tables
from td2048.ideas.idea_file import Idea
from td2048.ideas.plain_functions import PlainFunctions
from td2048.playing.stored_networks import StoredNetwork
from td2048.training.starts import Position
from td2048.training.trainer import Trainer

ROUNDS = 5


def modes(out: str) -> None:
    """The speed of state mode against afterstate mode, and of each mode's other rule against its default."""
    starts = {mode: td2048.train(mode=mode, out=out) for mode in ("afterstate", "state")}
    rules = [
        ("afterstate", {}),
        ("state", {}),
        ("afterstate", {"next_move": "best"}),
        ("state", {"final_board": "zero"}),
    ]
    measures = [training_speed(mode=mode, init=starts[mode], episodes=1500, **rule) for mode, rule in rules]
    afterstate, state, best, zero = alternate(measures, ROUNDS)
    print(f"afterstate: {statistics.median(afterstate):,.0f} moves/s")
    print(f"state: {statistics.median(state):,.0f} moves/s")
    print(f"state / afterstate: {ratio(state, afterstate)}")
    print(f"next_move=best / played: {ratio(best, afterstate)}")
    print(f"final_board=zero / read: {ratio(zero, state)}")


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


_GREEDY = "def choose(move_values, random, *, board, net): return net.move_values(board, 1).argmax()"
_SEARCHING = "def play(board, net): return net.move_values(board, 2).argmax()"
_IDLE_EDIT = "import td2048\n@td2048.edit()\ndef idle(tables, memory, progress): pass"


def network(out: str) -> None:
    """What it costs to do through `net` what the engine does itself, and to edit the weights."""
    start = td2048.train(out=out)
    with tempfile.TemporaryDirectory() as scratch:
        (greedy := Path(scratch, "greedy.py")).write_text(_GREEDY)
        speeds = [training_speed(init=start, episodes=600, idea=idea) for idea in (greedy, None)]
        print(
            f"training that chooses by net.move_values / without an idea: {ratio(*alternate(speeds, ROUNDS))}"
        )
        (player := Path(scratch, "player.py")).write_text(_SEARCHING)
        tests = (Evaluation(60, idea=str(player)), Evaluation(60, depth=2))
        speeds = [playing_speed(start.path, settings) for settings in tests]
        print(f"a player that asks for depth 2 / eval.depth=2: {ratio(*alternate(speeds, ROUNDS))}")
    idea, tables, seconds = Idea("idle.py", _IDLE_EDIT), StoredNetwork(start).load(), []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        PlainFunctions(idea, 0).apply(idea.edits[0], tables, 1.0, (0, 0))
        seconds.append(time.perf_counter() - started)
    print(f"seconds of an edit that does nothing: {spread(seconds)}")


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
    runs = [Run.parse({"pattern": each}) for each in (*patterns, "default+234569+01259a+345678")]
    trainers = [Trainer(run, Tables(run.first.architecture), Position()) for run in runs]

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
SEARCHES = [(1, 0, 20_000, 200), (2, 0, 2000, 40), (3, 0, 1000, 6), (4, 0.01, 500, 2)]


def searches(out: str) -> None:
    """The score of `best` against its time for a move. The scores take hours, and are kept in `out`."""
    print(
        "| Depth | `eval.cutoff` | Games | Mean score | 32768 | Milliseconds a move |\n" + "|---:" * 6 + "|"
    )
    for depth, cutoff, games, timed in SEARCHES:
        test = {"depth": depth, "cutoff": cutoff, "games": games}
        run = td2048.train(recipe="best", seed=1000, eval=test, out=out)
        result = td2048.load_runs(run.path).iloc[0]
        mean, _, high = t_interval(run.mean_score, result["sd_score"] / games**0.5, games - 1)
        speed = playing_speed(run.path, replace(StoredNetwork(run.path).tests, games=timed))
        milliseconds = 1000 / statistics.median(map(speed, range(ROUNDS)))
        score = f"{mean:,.0f} ± {high - mean:,.0f} | {result['win_32768']:.1%}"
        print(f"| {depth} | {cutoff} | {games:,} | {score} | {milliseconds:.2g} |", flush=True)


_TRAIN_AND_PRINT_RECORD = """
import json, sys, td2048
run = td2048.train(**json.loads(sys.argv[1]), keep_weights=False, eval={"games": 0})
print((run.path / "run.json").read_text())
"""


def _speed_in(copy: Path, keys: dict[str, Any]) -> Measure:
    """Each measure is a process of its own, so that both sides start alike."""

    def measure(seed: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            command = [
                sys.executable,
                "-c",
                _TRAIN_AND_PRINT_RECORD,
                json.dumps(keys | {"out": out, "seed": seed}),
            ]
            record = json.loads(subprocess.run(command, cwd=copy, check=True, capture_output=True).stdout)
        return float(record["train_moves"] / record["train_seconds"])

    return measure


def against(out: str, checkout: Path) -> None:
    """The speed of this checkout against that of another."""
    with tempfile.TemporaryDirectory() as scratch:
        copies = [
            installed_copy(each, Path(scratch, str(n))) for n, each in enumerate((THIS_CHECKOUT, checkout))
        ]
        for pattern, keys in (("default", {"episodes": 960}), ("8x6", {"episodes": 320, "batch": 32, **TC})):
            start = td2048.train(pattern=pattern, out=out, **STARTS[pattern])
            weights = Path(scratch, "start.w")  # Every release reads this format.
            export(StoredNetwork(start).load(with_sums=True), weights)
            all_keys = {"pattern": pattern, "init": str(weights), **keys}
            ours, theirs = alternate([_speed_in(copy, all_keys) for copy in copies], ROUNDS)
            print(f"{pattern}, this checkout / the other: {ratio(ours, theirs)}")


THREAD_MODES: dict[str, dict[str, Any]] = {
    "no batch": {},
    "batch=32": {"batch": 32},
    "batch=8 asynchronous=true": {"batch": 8, "asynchronous": True},
}


def threads(out: str) -> None:
    """The speed of two threads against that of one with batch=32, and whether they learn as well."""
    for pattern, keys in (("default", {"episodes": 1920}), ("8x6", {"episodes": 640, **TC})):
        start = {"pattern": pattern, "init": td2048.train(pattern=pattern, out=out, **STARTS[pattern])}
        measures = [training_speed(**start, **keys, **mode, threads=2) for mode in THREAD_MODES.values()]
        one, *two = alternate([training_speed(**start, **keys, batch=32), *measures], ROUNDS)
        for title, speeds in zip(THREAD_MODES, two, strict=True):
            print(f"{pattern}, two threads with {title} / one with batch=32: {ratio(speeds, one)}")

    def scores(**keys: Any) -> list[float]:
        with tempfile.TemporaryDirectory() as scratch:
            keys |= {"episodes": 10_000, "keep_weights": False, "out": scratch}
            return [td2048.train(**keys, seed=seed).mean_score for seed in range(ROUNDS)]

    plain = scores()
    print(f"score after 10,000 games with one thread: {statistics.mean(plain):,.0f}")
    for title, mode in THREAD_MODES.items():
        mean, low, high = difference_interval(scores(**mode, threads=2), plain)
        print(f"two threads with {title}: {mean:+,.0f} (95% interval {low:+,.0f} to {high:+,.0f})")


def main() -> None:
    parts = {part.__name__: part for part in (modes, ideas, network, ranges, searches, threads)}
    parser = argparse.ArgumentParser(description=__doc__)
    usual = [name for name in parts if name != "searches"]
    parser.add_argument(
        "parts", nargs="*", default=usual, help="by default all but searches, which takes hours"
    )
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
