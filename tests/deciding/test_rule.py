"""The rule for adding seeds, the pairing with baselines and tuning, on made-up scores."""

import runpy

import numpy as np
import pytest
from commands import CHECKOUT
from hypothesis import given
from hypothesis import strategies as st
from made_up import by_seed, grid_of, sample
from scipy import stats

from td2048.config.conditions import parse_conditions
from td2048.deciding.configurations import label_of
from td2048.deciding.experiment import Experiment
from td2048.deciding.pairing import pair_up, sides_of
from td2048.deciding.sequential import Stopping
from td2048.storage.manifest import Question

simulation = runpy.run_path(str(CHECKOUT / "benchmarks" / "verdicts.py"))


def compare(scores, baseline, comparisons, stopping=Stopping(max_seeds=32, margin=0.05)):  # noqa: B008
    return stopping.compare(by_seed(scores), by_seed(baseline), comparisons)


def test_the_worked_value():
    found = compare([110, 113, 108, 112], [100, 102, 98, 101], comparisons=5)
    assert (found.verdict, found.seeds) == ("open", 4)
    assert found.interval[1:] == pytest.approx((-6.270, 27.270), abs=5e-4)


@pytest.mark.parametrize(("most", "checks"), [(32, [4, 8, 16, 32]), (20, [4, 8, 16, 20]), (4, [4]), (2, [2])])
def test_the_checks_double_up_to_the_limit(most, checks):
    assert Stopping(most, 0.05).checks == checks


@pytest.mark.parametrize(
    ("shift", "verdict"), [(10, "higher"), (-10, "lower"), (2, "equivalent"), (-2, "equivalent")]
)
def test_a_clear_difference_below_the_margin_is_equivalent(shift, verdict):
    baseline = [100, 100.1, 99.9, 100]
    assert compare([score + shift for score in baseline], baseline, 1).verdict == verdict


def test_at_the_limit_it_estimates_the_seeds_that_it_needs():
    found = compare([92, 112, 92, 112], [90, 110, 90, 110], 1, Stopping(4, 0.0))
    halves = {n: stats.t.ppf(0.975, n - 1) * (2 * 400 / 3 / n) ** 0.5 for n in range(5, 999)}
    assert (found.verdict, found.seeds_needed) == ("undecided", min(n for n in halves if halves[n] < 2))


@given(st.integers(0, 10**6), st.floats(0, 0.2))
def test_later_seeds_never_change_a_verdict(seed, gain):
    scores, baseline = np.random.default_rng(seed).normal([[1 + gain], [1]], 0.03, (2, 32))
    found = compare(scores, baseline, 3)
    scores[found.seeds :] = 0
    assert repr(compare(scores, baseline, 3)) == repr(found)


@pytest.mark.parametrize(
    ("case", "decided", "runs"),
    list(zip(simulation["CASES"][:5], [1, 0.01, 1, 0.84, 1], [132, 192, 86, 253, 91], strict=True)),
)
def test_simulated_studies_are_rarely_wrong(case, decided, runs):
    found = simulation["simulate"](case, 400)
    assert found.wrong <= 0.06  # 400 studies leave a standard error of 1%.
    assert (found.decided, found.runs) == (pytest.approx(decided, abs=0.02), pytest.approx(runs, rel=0.05))


@pytest.mark.parametrize(
    ("seeds", "ratio", "comparisons"), [(3, 6, 5), (2, 6, 20), (10, 1, 1), (3, 1 / 6, 1)]
)
def test_unequal_spreads_keep_the_95_percent_promise(seeds, ratio, comparisons):
    """Welch's interval is wrong in 8% of the first kind of table. 1,200 tables leave a standard error of 0.6%."""
    assert simulation["false_tables"](seeds, ratio, comparisons, 1200) <= 0.06


def labelled(groups):
    return {label_of(own): list(map(label_of, others)) for own, others in groups.items()}


def pairs(grid, words):
    conditions = parse_conditions(words.split())
    return labelled(pair_up(grid, grid.matching(conditions), conditions))


def test_a_baseline_that_leaves_keys_open_is_matched_on_them():
    cells = [{"alpha": 1}, {"alpha": 2}, {"alpha": 2, "lam": 1}, {"alpha": 3, "lam": 1}]
    assert pairs(grid_of(cells), "lam=0") == {"alpha=2 lam=1": ["alpha=2 lam=0"], "alpha=3 lam=1": []}
    assert set(map(tuple, pairs(grid_of(cells[1:]), "lam=0").values())) == {("alpha=2 lam=0",)}


def test_a_key_that_has_no_effect_is_neither_shared_nor_named():
    forward = [{"update": "forward", "lam": lam, "horizon": n} for lam in (0, 0.5) for n in (3, 4)]
    grid = grid_of(forward)
    assert pairs(grid, "lam=0") == {f"lam=0.5 horizon={n}": ["lam=0"] for n in (3, 4)}
    assert pairs(grid, "lam=0.5") == {"lam=0": ["lam=0.5 horizon=3", "lam=0.5 horizon=4"]}
    assert labelled(sides_of(grid, ["lam"])) == {
        f"horizon={n}": ["lam=0", f"lam=0.5 horizon={n}"] for n in (3, 4)
    }
    assert grid_of(forward[::2]).varying == ["lam"]


def test_a_key_that_a_later_phase_inherits_is_tuned_with_it():
    later = {"update": "forward", "phase2.episodes": 5, "phase2.lam": 0.5}
    grid = grid_of([{"lam": lam, "horizon": n, **later} for lam in (0, 0.5) for n in (3, 4)])
    assert list(labelled(sides_of(grid, ["horizon"]))) == ["lam=0", "lam=0.5"]


def carried_out(experiment, score):
    samples = {}
    while (state := experiment.state(samples)).needed:
        for own, seed, _ in state.needed:
            samples.setdefault(own, []).append(sample(score(label_of(own), seed), seed=seed))
    return state, {label_of(own): [each.seed for each in seeds] for own, seeds in samples.items()}


def test_only_open_comparisons_get_more_seeds():
    means, noise = (
        {"lam=0": 100, "lam=1": 150, "lam=0.5": 105},
        np.random.default_rng(0).normal(0, 3, (3, 32)),
    )
    grid = grid_of([{"lam": lam} for lam in (0, 1, 0.5)])
    experiment = Experiment(grid, Question([], [*range(32)], True, 0.05, 3), {"lam": [0]})
    state, seeds = carried_out(experiment, lambda name, seed: means[name] + noise[[*means].index(name), seed])
    far = state.differences[grid.configurations[1]]
    assert len(seeds["lam=1"]) == far.seeds == 4 < len(seeds["lam=0.5"]) == len(seeds["lam=0"])
    assert experiment.run_counts() == (12, 96)


@pytest.mark.parametrize("margin", [None, 0.05])
def test_luck_in_the_tuning_does_not_reach_the_verdict(margin):
    grid = grid_of([{}, {"lam": 1}, {"lam": 1, "alpha": 1}])
    experiment = Experiment(grid, Question(["alpha"], [*range(8)], bool(margin), margin, 3), {"lam": [0]})
    state, seeds = carried_out(
        experiment, lambda name, seed: 100 + seed % 2 / 10 + 50 * (name == "alpha=1 lam=1" and seed < 8)
    )
    assert labelled(state.pairs) == {"alpha=1 lam=1": ["alpha=0.1 lam=0"]}
    assert min(seeds["alpha=0.1 lam=0"]) == 10_000
    (found,) = state.differences.values()
    assert found.verdict == ("equivalent" if margin else "cannot be told from noise")
    assert sum(map(len, seeds.values())) == experiment.run_counts()[0]
