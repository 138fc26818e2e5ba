"""A sample is what one seed of a configuration has come to. Every estimate and every verdict is made from samples."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from td2048.config.identity import identity_in
from td2048.config.key_names import MOST_PHASES, Keys, key_in
from td2048.config.measures import MEASURES, SCORE
from td2048.deciding.configurations import Configuration, Grid
from td2048.storage.manifest import Manifest
from td2048.storage.run_record import Status, is_divergence


@dataclass(frozen=True)
class Sample:
    """The result of one run. What a log or an old table does not say is None or NaN.

    Attributes:
        means: Its mean score, and the fraction of its games that reached each tile, by the names in MEASURES.
        spread: The standard deviation of the scores of its games.
        games: The number of those games.
        scored_on: Whether those were "test" or "training" games.
        seed: Its seed.
        init: The digest of the weights that it started from, if it has the key `init`.
        weights: The hash of the weights that it ended with.
        networks: A hash of each trained network that it has gone through, the oldest first.
        has_diverged: Whether its weights diverged.
        train_games: The games that it was trained for.
        init_games: The games that its starting weights had been trained for.
        name: The name of its run.
    """

    means: Mapping[str, float]
    spread: float
    games: float
    scored_on: str = "test"
    seed: int | None = None
    init: str | None = None
    weights: str | None = None
    networks: tuple[str, ...] = ()
    has_diverged: bool = False
    train_games: float = math.nan
    init_games: float = math.nan
    name: str = ""


Samples = Mapping[Configuration, Sequence[Sample]]
Candidate = TypeVar("Candidate")


def sample_of(run: Keys) -> Sample | None:
    """The sample of a row of `load_runs`, or None if the run has no result.

    A divergence is a result, and counts as a score of 0. Leaving it out would flatter a setting that is unstable.
    """
    has_diverged = (
        run["status"] == Status.FAILED and is_divergence(run.get("error")) and bool(run.get("mode"))
    )
    if has_diverged:
        planned = sum(run.get(key_in(phase, "episodes")) or 0 for phase in range(1, MOST_PHASES + 1))
        games = {
            "scored_on": "test",
            "scored_games": max(run["eval.games"], 2),
            "train_games": planned or None,
        }
        run = {**run, **dict.fromkeys([*MEASURES, "sd_score"], 0.0), **games}
    if run.get(SCORE) is None:
        return None

    def number(name: str) -> float:
        return math.nan if run.get(name) is None else float(run[name])

    ancestors = (run.get("ancestors") or "").split()  # The last of them is its own first phase.
    return Sample(
        means={measure: number(measure) for measure in MEASURES},
        spread=number("sd_score"),
        games=number("scored_games"),
        scored_on=run["scored_on"],
        seed=run.get("seed"),
        init=run.get("init_digest"),
        weights=run.get("weights_sha256"),
        networks=tuple(filter(None, [*ancestors[:-1], run.get("init_digest"), *ancestors[-1:]])),
        has_diverged=has_diverged,
        train_games=number("train_games"),
        init_games=number("init_games"),
        name=run.get("name", ""),
    )


def samples_of(grid: Grid, left_out: Collection[str] = ()) -> dict[Configuration, list[Sample]]:
    """The samples of each configuration that has any, without the runs whose identities are `left_out`."""
    samples: dict[Configuration, list[Sample]] = {}
    for run, configuration in grid.runs_and_configurations:
        if run.get("id") not in left_out and (sample := sample_of(run)):
            samples.setdefault(configuration, []).append(sample)
    return samples


def choosing_runs(runs: Sequence[Keys], sweeps: Iterable[Manifest]) -> set[str]:
    """The identities of those runs that chose the winner of a sweep, if any of its fresh runs has a result here."""
    with_result = {run.get("id") for run in runs if sample_of(run)}
    found: set[str] = set()
    for sweep in sweeps:
        choosing = sweep.choosing_runs
        if with_result & (set(map(identity_in, sweep.runs)) - choosing):
            found |= choosing & with_result
    return found


def values_of(samples: Sequence[Sample], measure: str) -> list[float]:
    """Each sample's value of a measure."""
    return [sample.means[measure] for sample in samples]


def mean_of(samples: Sequence[Sample], measure: str = SCORE) -> float:
    """The mean of a measure over some seeds."""
    return math.fsum(values_of(samples, measure)) / len(samples)


def have_diverged(samples: Sequence[Sample]) -> bool:
    """Whether every one of some seeds has diverged."""
    return all(sample.has_diverged for sample in samples)


def best_first(samples: Mapping[Candidate, Sequence[Sample]], measure: str) -> list[Candidate]:
    """The candidates in the order of their means. Rates often tie at 0 or 1, and then the score decides."""
    return sorted(samples, key=lambda own: (-mean_of(samples[own], measure), -mean_of(samples[own])))
