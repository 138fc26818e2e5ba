"""How often verdicts are wrong, and how many runs seeds=auto takes, in simulated studies.

python benchmarks/verdicts.py [STUDIES]
"""

import csv
import itertools
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from td2048.config.measures import SCORE
from td2048.deciding.configurations import Configuration
from td2048.deciding.differences import Verdict, differences, negligible
from td2048.deciding.samples import Sample
from td2048.deciding.sequential import Stopping
from td2048.deciding.trends import Trend, gap_between


class Case(NamedTuple):
    """Six configurations, of which the first is the baseline. They have scores near 1, or rates."""

    title: str
    means: tuple[float, ...]
    deviations: tuple[float, ...]
    stopping: Stopping
    is_race: bool = False


class Summary(NamedTuple):
    """The fractions of studies with a wrong verdict and with any "lower", that of comparisons decided, and the runs."""

    wrong: float
    any_lower: float
    decided: float
    runs: float


_EQUAL = (1.0,) * 6
_SPREAD = (1, 0.8, 0.9, 1, 1.05, 1.1)
CASES = [
    Case("No differences, SD 3%", _EQUAL, (0.03,) * 6, Stopping(32, 0.05)),
    Case("No differences, SD 8% and 1%, margin 2%", _EQUAL, (0.01, *[0.08] * 5), Stopping(32, 0.02)),
    Case("-20 to +10%, SD 3%", _SPREAD, (0.03,) * 6, Stopping(32, 0.05)),
    Case("-20 to +10%, SD 8%, 64 seeds", _SPREAD, (0.08,) * 6, Stopping(64, 0.05)),
    Case("A race with no differences, SD 3%", _EQUAL, (0.03,) * 6, Stopping(32, 0.05), is_race=True),
    Case(
        "A race with no differences, SD 8%, margin 2%", _EQUAL, (0.08,) * 6, Stopping(32, 0.02), is_race=True
    ),
]
# Three equal the baseline, and two differ by just the margin. Those are the cases in which verdicts are easily wrong.
RATE_CASES = [
    Case(
        f"Rates near {rate:.0%}, SD {100 * deviation:g} points",
        (rate, rate, rate, rate, rate - margin, rate + margin),
        (deviation,) * 6,
        Stopping(32, margin, "win_2048"),
    )
    for rate, margin, deviations in (
        (0.5, 0.05, (0, 0.1)),
        (0.99, 0.005, (0, 0.003)),
        (0.01, 0.005, (0, 0.003)),
    )
    for deviation in deviations
]
RATE_CASES.append(
    Case(
        "97% against 99.5%, with the default margin",
        (0.995, *[0.97] * 5),
        (0.003,) * 6,
        Stopping(32, None, "win_2048"),
    )
)
_TEST_GAMES = 1000
_METHODS = Path(__file__).parents[1] / "docs" / "reproductions" / "methods_runs.csv"


def drawn_rates(case: Case, random: np.random.Generator) -> dict[Configuration, list[Sample]]:
    """Each seed has a rate of its own, from a beta distribution, and then plays its test games."""
    means, deviations = np.array(case.means), np.maximum(case.deviations, 1e-6)
    weight = means * (1 - means) / deviations**2 - 1
    rates = random.beta(means * weight, (1 - means) * weight, (case.stopping.max_seeds, len(means)))
    return {
        Configuration(name=str(number)): [
            Sample({case.stopping.measure: rate}, 0.0, _TEST_GAMES) for rate in own
        ]
        for number, own in enumerate((random.binomial(_TEST_GAMES, rates) / _TEST_GAMES).T.tolist())
    }


def drawn(
    means: Sequence[float], deviations: Sequence[float], seeds: int, random: np.random.Generator
) -> dict[Configuration, list[Sample]]:
    """Samples of some configurations. They have so many test games that those add no luck, which is the hard case."""
    scores = random.normal(means, deviations, (seeds, len(means))).T.tolist()
    return {
        Configuration(name=str(number)): [Sample({SCORE: score}, 0.0, 10**9) for score in own]
        for number, own in enumerate(scores)
    }


def _is_wrong(verdict: Verdict, truth: float, margin: float) -> bool:
    wrong = {Verdict.HIGHER: truth <= 0, Verdict.LOWER: truth >= 0, Verdict.EQUIVALENT: abs(truth) >= margin}
    return wrong.get(verdict, False)


def _one_study(case: Case, random: np.random.Generator) -> Summary:
    is_rate = case.stopping.measure != SCORE
    samples = (
        drawn_rates(case, random)
        if is_rate
        else drawn(case.means, case.deviations, case.stopping.max_seeds, random)
    )
    by_seed = {own: [[sample] for sample in seeds] for own, seeds in samples.items()}
    first, *others = by_seed
    if case.is_race:
        race = case.stopping.race(by_seed)
        found = list(race.differences.values())
        # A race promises that the best is not dropped. Among equals, the first stands for it.
        wrong = first != race.leader and race.verdict_on(first) in (Verdict.LOWER, Verdict.DROPPED)
    else:
        found = [case.stopping.compare(by_seed[own], by_seed[first], len(others)) for own in others]
        truths = [round(mean - case.means[0], 9) for mean in case.means[1:]]
        margin = negligible(case.means[0], case.stopping.measure, case.stopping.margin)
        wrong = any(_is_wrong(each.verdict, truth, margin) for each, truth in zip(found, truths, strict=True))
    verdicts, seeds = [each.verdict for each in found], [each.seeds for each in found]
    decided = 1 - verdicts.count(Verdict.UNDECIDED) / len(found)
    # The baseline, or the leader, stays to the end.
    return Summary(wrong, Verdict.LOWER in verdicts, decided, sum(seeds) + max(seeds))


def simulate(case: Case, studies: int) -> Summary:
    """The means over so many studies."""
    random = np.random.default_rng(0)
    return Summary(*np.mean([_one_study(case, random) for _ in range(studies)], axis=0))


def false_tables(seeds: int, ratio: float, comparisons: int, tables: int) -> float:
    """The fraction of tables with a false verdict, if all vary `ratio` times as much as their equal baseline."""
    random, false = np.random.default_rng(0), 0
    for _ in range(tables):
        samples = drawn([1] * (1 + comparisons), [0.03, *[0.03 * ratio] * comparisons], seeds, random)
        baseline, *others = samples
        found = differences(samples, {own: [baseline] for own in others})
        false += any(each.verdict != Verdict.NOISE for each in found.values())
    return false / tables


def found_gaps(tables: int) -> float:
    """How often a gap of 30% gets its verdict, with three seeds, an SD of 5%, and eight comparisons."""
    random, found = np.random.default_rng(0), 0
    for _ in range(tables):
        samples = drawn([1, 1.3, *[1] * 7], [0.05] * 9, 3, random)
        baseline, *others = samples
        found += (
            differences(samples, {own: [baseline] for own in others})[others[0]].verdict == Verdict.HIGHER
        )
    return found / tables


def false_with_skewed_seeds(deviation: float, studies: int) -> float:
    """How often seeds=auto tells the real TC seeds of the study `methods` from normal seeds with the same mean."""
    with _METHODS.open() as file:
        scores = np.array(
            [float(run["mean_score"]) for run in csv.DictReader(file) if run["optimizer"] == "tc"]
        )
    random, stopping, false = np.random.default_rng(0), Stopping(32, None), 0
    for _ in range(studies):
        sides = random.choice(scores / scores.mean(), 32), random.normal(1, deviation, 32)
        ours, theirs = ([[Sample({SCORE: score}, 0.0, 10**9)] for score in side] for side in sides)
        false += stopping.compare(ours, theirs, 1).verdict in (Verdict.HIGHER, Verdict.LOWER)
    return false / studies


def false_closings(gap: float, seeds: int, deviation: float, pairs: int) -> float:
    """The fraction of steady gaps that are called closing. Each seed varies by the deviation at both lengths."""
    random, games, closing = np.random.default_rng(0), 200, 0

    def training(level: float) -> list[list[Sample]]:
        truths = level * np.array([1, 2]) * random.lognormal(0, deviation, (seeds, 2))
        scores = random.gamma(4, truths[..., None] / 4, (seeds, 2, games))  # Games vary by half their mean.
        return [[Sample({SCORE: own.mean()}, own.std(ddof=1), games) for own in seed] for seed in scores]

    for _ in range(pairs):
        found = gap_between(training(1 + gap), training(1))
        closing += bool(found and found.trend == Trend.CLOSING)
    return closing / pairs


if __name__ == "__main__":
    studies = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    for case in (*CASES, *RATE_CASES):
        wrong, any_lower, decided, runs = simulate(case, studies)
        print(
            f"{case.title}: {wrong:.1%} wrong, {any_lower:.1%} with a lower, {decided:.1%} decided, {runs:.1f} runs"
        )
    settings = itertools.product((2, 3, 5, 10), (1 / 6, 1, 6), (1, 5, 20))
    rates = {setting: false_tables(*setting, studies) for setting in settings}
    worst = max(rates, key=rates.__getitem__)
    print(
        f"Fixed seeds: at worst {rates[worst]:.1%} of tables are wrong, with (seeds, ratio, comparisons) = {worst}"
    )
    print(f"A gap of 30% on three seeds is found in {found_gaps(studies):.1%} of tables")
    for deviation in (0.01, 0.03):
        print(
            f"Skewed seeds against an SD of {deviation:.0%}: {false_with_skewed_seeds(deviation, studies):.1%} wrong"
        )
    steady = list(itertools.product((0, 0.02, 0.1), (2, 4, 16), (0.0, 0.1)))
    print(
        f"Steady gaps: at worst {max(false_closings(*each, studies // 4) for each in steady):.1%} are called closing"
    )
