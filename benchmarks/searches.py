"""td2048's search beside plain random search, and beside Optuna's TPE with its halving pruner.

pip install optuna
python benchmarks/searches.py

Each method gets the same space, and as many training moves as our search takes. Its winner is then trained on fresh
seeds, which are the same for all.
"""

import argparse
import contextlib
import io
import math
import random
import statistics
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import optuna

import td2048
from td2048.deciding.halving import SHORTENINGS, THINNING, field_sizes
from td2048.storage.provenance import cpu_name

Setting = dict[str, Any]

LISTS: dict[str, list[Any]] = {"optimizer": ["td", "tc"], "restart": [False, True]}
RANGES = {"alpha": (0.03, 1.2, True), "lam": (0.0, 0.8, False)}  # The last says whether it is logarithmic.
TEST_GAMES = 300
FRESH_SEEDS = range(20_000, 20_004)


class Contest:
    """One repeat, in a results folder of its own. Each method returns its winner."""

    def __init__(self, arguments: argparse.Namespace, seed: int, out: str) -> None:
        self.seed, self.trials, self.moves = seed, arguments.trials, arguments.moves
        self.keys = {"pattern": arguments.pattern, "out": out, "eval": {"games": TEST_GAMES}}
        self.rungs = [self.moves // divisor for divisor in SHORTENINGS]
        # A trial goes on from its shorter run, so each rung costs only the moves that it adds.
        added = [after - before for before, after in zip([0, *self.rungs], self.rungs, strict=False)]
        self.budget = sum(map(math.prod, zip(field_sizes(self.trials), added, strict=False)))

    def score(self, setting: Setting, moves: int, seed: int, keep_weights: bool = False) -> float:
        try:
            run = td2048.train(**self.keys, **setting, moves=moves, seed=seed, keep_weights=keep_weights)
        except RuntimeError as error:
            if "diverged" not in str(error):
                raise
            return 0
        return run.mean_score

    def ours(self) -> Setting:
        grid = LISTS | {
            name: td2048.interval(low, high, log=log) for name, (low, high, log) in RANGES.items()
        }
        # The repeats share out the cores, so each trains in its own process.
        with mock.patch("td2048.sweeping.ray_startup.ray_is_installed", lambda: False):
            runs = td2048.sweep(
                grid, tune=list(grid), trials=self.trials, moves=self.moves, seed=self.seed, **self.keys
            )
        return dict(runs.loc[runs["seed"].idxmax(), list(grid)])

    def random_search(self) -> Setting:
        draws = random.Random(self.seed)

        def draw(low: float, high: float, log: bool) -> float:
            return low * (high / low) ** draws.random() if log else draws.uniform(low, high)

        settings = [
            {name: draws.choice(values) for name, values in LISTS.items()}
            | {name: draw(*span) for name, span in RANGES.items()}
            for _ in range(math.ceil(self.budget / self.moves))
        ]
        return max(settings, key=lambda setting: self.score(setting, self.moves, self.seed))

    def optuna_search(self) -> Setting:
        spent = 0

        def objective(trial: optuna.Trial) -> float:
            nonlocal spent
            setting = {name: trial.suggest_categorical(name, values) for name, values in LISTS.items()}
            setting |= {
                name: trial.suggest_float(name, low, high, log=log)
                for name, (low, high, log) in RANGES.items()
            }
            for before, moves in zip([0, *self.rungs], self.rungs, strict=False):
                score = self.score(setting, moves, self.seed, keep_weights=moves < self.moves)
                spent += moves - before
                trial.report(score, moves // self.rungs[0])
                if moves < self.moves and trial.should_prune():
                    raise optuna.TrialPruned
            return score

        optuna.logging.set_verbosity(optuna.logging.WARNING)
        study = optuna.create_study(
            direction="maximize",
            sampler=optuna.samplers.TPESampler(seed=self.seed),
            pruner=optuna.pruners.SuccessiveHalvingPruner(min_resource=1, reduction_factor=THINNING),
        )
        while spent < self.budget:
            study.optimize(objective, n_trials=1)
        return dict(study.best_params)


METHODS: dict[str, Callable[[Contest], Setting]] = {
    "td2048": Contest.ours,
    "Random search": Contest.random_search,
    "Optuna": Contest.optuna_search,
}


def result_of(arguments: argparse.Namespace, method: str, seed: int) -> float:
    """The mean score of one method's winner on the fresh seeds."""
    Path(arguments.out).mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=arguments.out) as out,
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        contest = Contest(arguments, seed, out)
        winner = METHODS[method](contest)
        score = statistics.mean(contest.score(winner, arguments.moves, fresh) for fresh in FRESH_SEEDS)
    keys = " ".join(f"{name}={value}" for name, value in winner.items())
    print(f"{method}, repeat {seed}: {score:,.0f} with {keys}", flush=True)
    return score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pattern", default="5x4")
    parser.add_argument("--moves", type=int, default=9_000_000, help="the full length of a trial")
    parser.add_argument("--trials", type=int, default=36)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", default="results", help="where the runs are stored meanwhile")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        pending = {
            method: [pool.submit(result_of, arguments, method, seed) for seed in range(arguments.repeats)]
            for method in METHODS
        }
    scores = {method: [each.result() for each in own] for method, own in pending.items()}
    print(
        f"\n{cpu_name()}, Optuna {optuna.__version__}; {Contest(arguments, 0, '').budget:,} moves a search\n"
    )
    print("| Method | Mean score | Lowest | Highest | td2048's, divided by it |\n|---|---:|---:|---:|---:|")
    for method, own in scores.items():
        mean = statistics.mean(own)
        ratio = statistics.mean(scores["td2048"]) / mean
        print(f"| {method} | {mean:,.0f} | {min(own):,.0f} | {max(own):,.0f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
