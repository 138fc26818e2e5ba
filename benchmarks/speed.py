"""td2048 against itself: modes, threads, workers and start-up.

python benchmarks/speed.py [modes] [threads] [workers] [start_up]
"""

import argparse
import os
import statistics
import tempfile

from measuring import RUN, Measure, alternate, ratio, seconds, spread, training_speed

import td2048
from td2048.analysis.intervals import difference_interval

ROUNDS = 5


def modes(out: str) -> None:
    measures = [
        training_speed(mode=mode, init=td2048.train(mode=mode, out=out), episodes=1500)
        for mode in ("afterstate", "state")
    ]
    afterstate, state = alternate(measures, ROUNDS)
    print(f"afterstate: {statistics.median(afterstate):,.0f} moves/s")
    print(f"state: {statistics.median(state):,.0f} moves/s")
    print(f"state / afterstate: {ratio(state, afterstate)}")


def threads(out: str) -> None:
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
    def measure(_: int) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            cache = {"TD2048_CACHE": os.path.join(scratch, "cache")} if cold else {}
            return float(seconds([*RUN, *arguments], cwd=scratch, env=os.environ | cache))

    return measure


def workers(_: str) -> None:
    sweep = ["-m", "pattern=default,cross_x", "alpha=0.1,0.05"]
    one, two = alternate([command_time(*sweep, f"workers={n}") for n in (1, 2)], 1)
    print(f"four runs: {one[0]:.0f} s on one worker, {two[0]:.0f} s on two: {one[0] / two[0]:.2f}")


def start_up(_: str) -> None:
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
    parts = {part.__name__: part for part in (modes, threads, workers, start_up)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--out", default="results", help="where the starting weights are trained, or found")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.out)


if __name__ == "__main__":
    main()
