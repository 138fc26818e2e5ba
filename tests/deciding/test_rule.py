"""The rule for adding seeds, the pairing with baselines and tuning, on made-up scores."""

import runpy

import numpy as np
import pytest
from commands import CHECKOUT
from hypothesis import given
from hypothesis import strategies as st

from td2048.deciding.experiment import Experiment, Result
from td2048.deciding.pairing import pair_up
from td2048.deciding.sequential import Rule

RULE = Rule(max_seeds=32, margin=0.05)
simulation = runpy.run_path(str(CHECKOUT / "benchmarks" / "verdicts.py"))


def test_the_worked_value():
    found = RULE.compare([110, 113, 108, 112], [100, 102, 98, 101], comparisons=5)
    assert (found.verdict, found.seeds) == ("open", 4)
    assert (found.low, found.high) == pytest.approx((-6.270, 27.270), abs=5e-4)


@pytest.mark.parametrize(("most", "checks"), [(32, [4, 8, 16, 32]), (20, [4, 8, 16, 20]), (4, [4]), (2, [2])])
def test_the_checks_double_up_to_the_limit(most, checks):
    assert Rule(most, 0.05).checks == checks


@pytest.mark.parametrize(
    ("shift", "verdict"), [(10, "higher"), (-10, "lower"), (2, "equivalent"), (-2, "equivalent")]
)
def test_a_clear_difference_below_the_margin_is_equivalent(shift, verdict):
    baseline = [100, 100.1, 99.9, 100]
    assert RULE.compare([score + shift for score in baseline], baseline, 1).verdict == verdict


def test_at_the_limit_it_estimates_the_seeds_that_it_needs():
    found = Rule(4, 0.0).compare([92, 112, 92, 112], [90, 110, 90, 110], 1)
    half = 3.182446 * (2 * 400 / 3 / 4) ** 0.5
    assert (found.verdict, found.seeds_needed) == ("undecided", np.ceil(4 * (half / 2) ** 2))


@given(st.integers(0, 10**6), st.floats(0, 0.2))
def test_later_seeds_never_change_a_verdict(seed, gain):
    scores, baseline = np.random.default_rng(seed).normal([[1 + gain], [1]], 0.03, (2, 32))
    found = RULE.compare(scores, baseline, 3)
    scores[found.seeds :] = 0
    assert repr(RULE.compare(scores, baseline, 3)) == repr(found)


@pytest.mark.parametrize(
    ("case", "decided", "runs"),
    list(zip(simulation["CASES"], [1, 0.01, 1, 0.84, 1], [132, 192, 86, 253, 91], strict=True)),
)
def test_simulated_studies_are_rarely_wrong(case, decided, runs):
    found = simulation["simulate"](case, 400)
    assert found.wrong <= 0.06  # 400 studies leave a standard error of 1%.
    assert (found.decided, found.runs) == (pytest.approx(decided, abs=0.02), pytest.approx(runs, rel=0.05))


def test_a_baseline_that_leaves_keys_open_is_matched_on_them():
    cells = {
        "plain 1": {"idea": None, "alpha": 1, "lam": 0, "params.a": None},
        "plain 2": {"idea": None, "alpha": 2, "lam": 0, "params.a": None},
        "mine 2": {"idea": "mine.py", "alpha": 2, "lam": 0, "params.a": 5},
        "mine 3": {"idea": "mine.py", "alpha": 3, "lam": 0, "params.a": 5},
        "other lam": {"idea": "mine.py", "alpha": 1, "lam": 1, "params.a": 6},
    }
    keys = ["alpha", "lam", "params.a"]
    assert pair_up(cells, ["plain 1", "plain 2"], keys) == {
        "mine 2": ["plain 2"],
        "mine 3": [],
        "other lam": [],
    }
    assert pair_up(cells, ["plain 1", "plain 2"], ["lam"])["mine 3"] == ["plain 1", "plain 2"]
    assert pair_up(cells, ["plain 1"], keys)["other lam"] == ["plain 1"]


def carried_out(experiment, score):
    results = {}
    while (state := experiment.state(results)).needed:
        results |= {trial: Result(score(*trial)) for trial in state.needed}
    return state, results


def test_only_open_comparisons_get_more_seeds():
    means, noise = {"base": 100, "far": 150, "near": 105}, np.random.default_rng(0).normal(0, 3, (3, 32))
    experiment = Experiment(
        {name: [name] for name in means}, {"far": ["base"], "near": ["base"]}, [], [*range(32)], 0.05
    )
    state, results = carried_out(
        experiment, lambda name, seed: means[name] + noise[[*means].index(name), seed]
    )
    seeds = {name: sum(name == trial[0] for trial in results) for name in means}
    assert seeds["far"] == state.verdicts["far"].seeds == 4 < seeds["near"] == seeds["base"]
    assert experiment.run_counts() == (12, 96)


@pytest.mark.parametrize("margin", [None, 0.05])
def test_luck_in_the_tuning_does_not_reach_the_verdict(margin):
    sides = {"plain": ["plain"], "mine": ["mine a", "mine b"]}
    experiment = Experiment(sides, {"mine": ["plain"]}, ["alpha"], [*range(8)], margin)
    state, results = carried_out(
        experiment, lambda name, seed: 100 + seed % 2 / 10 + 50 * (name == "mine b" and seed < 8)
    )
    assert state.pairs == {"mine b": ["plain"]}
    assert {seed >= 10_000 for name, seed in results if name == "plain"} == {True}
    assert [verdict.verdict for verdict in state.verdicts.values()] == (["equivalent"] if margin else [])
    assert len(results) == experiment.run_counts()[0]
