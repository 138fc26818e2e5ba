"""A verdict needs evidence."""

import json
import runpy
import shlex

import numpy as np
import pandas as pd
import pytest
from commands import CHECKOUT, RUN, TOOL, call, only, small_sweep, without_figures
from made_up import by_seed, sample
from reports import Report

import td2048
from td2048.analysis import statistics
from td2048.config.combinations import combinations_of
from td2048.deciding.published import difference_from_published
from td2048.deciding.samples import Sample
from td2048.deciding.sequential import Stopping

SMALL = {"pattern": "012+345", "board": "2x3", "episodes": 100, "eval.games": 50}


@pytest.fixture(scope="module")
def simulations():
    return runpy.run_path(str(CHECKOUT / "benchmarks" / "verdicts.py"))


def test_one_seed_is_ranked_without_a_verdict_and_the_printed_command_settles_it():
    printed = small_sweep("alpha=0.1,0 episodes=2000 eval.games=1000 seeds=1").stdout
    (row,) = pd.read_csv(only("results/sweeps/*/verdicts.csv")).itertuples()
    assert (row.verdict, np.isnan([row.low, row.high, row.trend]).all()) == ("no interval", True)
    answer, _, rest = " ".join(printed.split()).partition("This would settle it, in ")
    assert "with one seed that may be luck" in answer and "better" not in answer and "seconds" in rest
    (command,) = (line for line in printed.splitlines() if line.startswith("  python run.py"))
    assert shlex.quote(command.split()[-1]) in only("results/sweeps/*/report.html").read_text()
    assert "alpha=0.1 is the best" in call(RUN, *shlex.split(command)[2:]).stdout


def test_the_call_that_settles_a_sweep_from_python_runs():
    with without_figures():
        page = td2048.report(td2048.sweep({"alpha": [0.1, 0]}, **SMALL), "paper").read_text()
    command = page.partition("<pre>")[2].partition("</pre>")[0].replace("&#39;", "'")
    assert command.endswith("seeds='auto')")
    assert eval(command.replace("eval.games=50", "eval={'games': 50}"))["seed"].nunique() >= 4


def test_two_tests_of_one_network_keep_their_verdict():
    small_sweep("eval.depth=1,3 eval.games=1000 baseline=eval.depth=1")
    assert pd.read_csv(only("results/sweeps/*/verdicts.csv"))["verdict"].tolist() == ["higher"]


def test_the_margin_of_a_rate_follows_the_baselines_losses():
    def rates(mean):
        return [[Sample({"win_2048": mean + 0.001 * (seed % 3 - 1)}, 0, 1000)] for seed in range(32)]

    assert Stopping(32, None, "win_2048").compare(rates(0.97), rates(0.995), 1).verdict == "lower"
    assert Stopping(32, 0.05, "win_2048").compare(rates(0.97), rates(0.995), 1).verdict == "equivalent"
    assert Stopping(32, None, "win_2048").compare(rates(0.51), rates(0.5), 1).verdict == "equivalent"
    printed = small_sweep(
        "alpha=0.1,0.11 measure=win_32 seeds=auto baseline=alpha=0.1 eval.games=5000"
    ).stdout
    assert json.loads(only("results/sweeps/*/sweep.json").read_text())["experiment"]["margin"] is None
    assert "within 5 points" not in " ".join(printed.split())


def test_a_race_among_equals_seldom_calls_one_lower(simulations):
    case = next(case for case in simulations["CASES"] if case.is_race and case.stopping.margin == 0.02)
    assert simulations["simulate"](case, 400).any_lower <= 0.05


def test_three_seeds_find_a_large_gap_and_seldom_a_false_one(simulations):
    assert simulations["found_gaps"](600) >= 0.35
    assert max(simulations["false_tables"](3, ratio, 8, 600) for ratio in (1, 6)) <= 0.06


def test_an_open_comparison_says_how_many_seeds_would_settle_it():
    printed = small_sweep("alpha=0.1,0.12 seeds=3 baseline=alpha=0.1").stdout
    assert "seeds would settle it" in " ".join(printed.split())
    assert "needs about" in only("results/sweeps/*/score_differences.md").read_text()


def test_published_values_are_higher_or_lower_only_for_the_whole_table():
    random = np.random.default_rng(0)

    def has_false_verdict():
        ours, theirs = random.normal(100, 3, (2, 10, 5))
        return any(
            difference_from_published(list(map(sample, own)), "mean_score", [other.mean()], 5, 10).verdict
            in ("higher", "lower")
            for own, other in zip(ours, theirs, strict=True)
        )

    assert np.mean([has_false_verdict() for _ in range(200)]) <= 0.07


def test_a_published_interval_counts_without_runs():
    ours = [seed for (seed,) in by_seed([99, 100, 101] * 3)]
    assert difference_from_published(ours, "mean_score", [108], None).verdict == "lower"
    assert difference_from_published(ours, "mean_score", [108, 20], None).verdict == "too few seeds to say"


@pytest.mark.parametrize(
    "words", ["alpha=0.1,0.11,0.12 tune=alpha", "'alpha=interval(0.1,0.12)' tune=alpha trials=12"]
)
def test_a_report_on_everything_ranks_only_the_fresh_seeds(words):
    small_sweep(f"{words} seeds=2")
    small_sweep("lam=0.5")
    runs = td2048.load_runs("results")
    expected = sorted(
        [runs.query("seed >= 10000")["mean_score"].mean(), runs.query("lam > 0")["mean_score"].item()]
    )
    assert sorted(statistics.rank(runs)["mean_score"]) == pytest.approx(expected)
    assert sorted(Report("results").numbers("ranking")["mean_score"]) == pytest.approx(expected)


def test_the_trials_of_select_are_not_ranked_beside_its_confirmation():
    words = ["board=2x3", "episodes=30", "eval.games=20", "--cells", 3, "--tuples", 1, "--games", 30]
    call(TOOL, "select", *words, "--seeds", 2)
    assert statistics.rank(td2048.load_runs("results"))["seeds"].tolist() == [2, 2]


def test_another_baseline_allows_for_the_checks_of_seeds_auto():
    runs = td2048.sweep(
        {"alpha": [0.1, 0]}, **SMALL, seeds="auto", max_seeds=16, margin=1, baseline="alpha=0.1"
    )
    fixed = td2048.sweep({"alpha": [0.1, 0]}, **SMALL, seeds=4, out="fixed")
    (chosen,), (plain,) = (statistics.compare(each, "alpha=0").itertuples() for each in (runs, fixed))
    assert chosen.difference == plain.difference
    assert chosen.high > plain.high


def test_trials_that_tie_all_go_on():
    small_sweep("episodes=900 'tc_after=interval(310,890)' tune=tc_after trials=12 seeds=3")
    trials = json.loads(only("results/sweeps/*/sweep.json").read_text())["search"]["trials"]
    assert [len(trial["results"]) for trial in trials] == [3] * 12


@pytest.mark.parametrize(("key", "low", "high"), [("gamma", 0.998, 0.9999), ("tc_after", 100_000, 100_050)])
def test_a_narrow_range_gives_every_trial_its_own_value(key, low, high):
    axes = {key: td2048.interval(low, high)}
    values = [cell[key] for cell in combinations_of(None, axes | {"tune": [key], "trials": [9]}).keys]
    assert len(set(values)) == 9
    assert all(low <= value <= high and len(str(value)) <= 7 for value in values)


def test_a_search_in_which_all_diverge_has_no_winner(folder):
    printed = small_sweep(
        "'alpha=tag(log,interval(50,500))' tune=alpha trials=4 episodes=900", status=1
    ).stdout
    assert "every run diverged" in printed
    assert "recipe=winner" not in printed
    assert not list(folder.rglob("winner*"))


def test_the_command_for_a_winner_has_a_fresh_seed():
    printed = small_sweep("'alpha=interval(0.05,0.5)' tune=alpha trials=4 seed=7").stdout
    assert "recipe=winner seed=10007" in printed
