"""How often seeds=auto is wrong, and how many runs it takes, in simulated studies with normal seeds.

python benchmarks/verdicts.py [STUDIES]
"""

import sys
from typing import NamedTuple

import numpy as np

from td2048.deciding.sequential import EQUIVALENT, HIGHER, LOWER, UNDECIDED, Rule, Verdict


class Case(NamedTuple):
    """Six configurations, of which the first is the baseline and has a mean score of 1."""

    title: str
    means: tuple[float, ...]
    deviations: tuple[float, ...]
    rule: Rule
    is_race: bool = False


class Summary(NamedTuple):
    """The fraction of studies with a wrong verdict, the fraction of comparisons decided, and the mean runs."""

    wrong: float
    decided: float
    runs: float


_EQUAL = (1.0,) * 6
_SPREAD = (1, 0.8, 0.9, 1, 1.05, 1.1)
CASES = [
    Case("No differences, SD 3%", _EQUAL, (0.03,) * 6, Rule(32, 0.05)),
    Case("No differences, SD 8% and 1%, margin 2%", _EQUAL, (0.01, *[0.08] * 5), Rule(32, 0.02)),
    Case("-20 to +10%, SD 3%", _SPREAD, (0.03,) * 6, Rule(32, 0.05)),
    Case("-20 to +10%, SD 8%, 64 seeds", _SPREAD, (0.08,) * 6, Rule(64, 0.05)),
    Case("A race with no differences, SD 3%", _EQUAL, (0.03,) * 6, Rule(32, 0.05), is_race=True),
]


def _is_wrong(verdict: Verdict, truth: float, margin: float) -> bool:
    wrong = {HIGHER: truth <= 0, LOWER: truth >= 0, EQUIVALENT: abs(truth) >= margin}
    return wrong.get(verdict.verdict, False)


def _one_study(case: Case, random: np.random.Generator) -> Summary:
    scores = random.normal(case.means, case.deviations, (case.rule.max_seeds, len(case.means))).T.tolist()
    if case.is_race:
        race = case.rule.race({str(number): own for number, own in enumerate(scores)})
        verdicts = [verdict for _, verdict in race.verdicts.values()]
        # A race promises that the best is not dropped. Among equals, the first stands for it.
        wrong = "0" in race.verdicts and race.verdicts["0"][1].verdict == LOWER
    else:
        verdicts = [case.rule.compare(own, scores[0], len(scores) - 1) for own in scores[1:]]
        truths = [round(mean - case.means[0], 9) for mean in case.means[1:]]
        wrong = any(
            _is_wrong(each, truth, case.rule.margin) for each, truth in zip(verdicts, truths, strict=True)
        )
    seeds = [verdict.seeds for verdict in verdicts]
    decided = sum(verdict.verdict != UNDECIDED for verdict in verdicts) / len(verdicts)
    return Summary(wrong, decided, sum(seeds) + max(seeds))  # The baseline, or the leader, stays to the end.


def simulate(case: Case, studies: int) -> Summary:
    """The means over so many studies."""
    random = np.random.default_rng(0)
    return Summary(*np.mean([_one_study(case, random) for _ in range(studies)], axis=0))


if __name__ == "__main__":
    for case in CASES:
        wrong, decided, runs = simulate(case, int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
        print(f"{case.title}: {wrong:.1%} wrong, {decided:.1%} decided, {runs:.1f} runs")
