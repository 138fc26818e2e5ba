"""The key `measure`, from each way in to the verdict that it decides."""

import runpy

import pandas as pd
import pytest
from commands import CHECKOUT, RUN, TOOL, call, refusal, without_figures
from made_up import grid_of
from reports import Report

import td2048
from td2048.analysis import statistics
from td2048.cli.run.command import Command
from td2048.deciding.experiment import Experiment
from td2048.deciding.samples import Sample, best_first
from td2048.deciding.sequential import Stopping
from td2048.storage.manifest import Manifest, Question

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "without_ray")

simulation = runpy.run_path(str(CHECKOUT / "benchmarks" / "verdicts.py"))
KEYS = {"board": "2x3", "pattern": "012345", "episodes": 300, "eval.games": 200}
SWEEP = [*RUN, "-m", *(f"{name}={value}" for name, value in KEYS.items())]


def rated(rate, score=1.0, seed=0, games=10**9):
    return Sample({"mean_score": score, "win_2048": rate}, 0.0, games, seed=seed)


@pytest.mark.parametrize(("shift", "verdict"), [(0.015, "higher"), (0.005, "equivalent")])
def test_a_margin_is_in_points_of_a_rate(shift, verdict):
    ours, theirs = ([[rated(rate, seed=seed)] for seed in range(4)] for rate in (0.02 + shift, 0.02))
    assert Stopping(4, 0.01, "win_2048").compare(ours, theirs, 1).verdict == verdict


def test_rates_without_any_spread_keep_the_luck_of_their_games():
    ours, theirs = ([[rated(rate, seed=seed, games=100)] for seed in range(4)] for rate in (1.0, 0.99))
    found = Stopping(4, 0.0, "win_2048").compare(ours, theirs, 1)
    # Newcombe's interval for 400 of 400 against 396 of 400.
    assert found.interval == pytest.approx((0.01, -0.0013, 0.0254), abs=1e-4)


def test_the_score_breaks_a_tie_of_rates():
    assert best_first({"a": [rated(0, 5)], "b": [rated(0, 7)], "c": [rated(0.1, 1)]}, "win_2048") == [*"cba"]


@pytest.mark.parametrize("case", simulation["RATE_CASES"][1::2], ids=lambda case: case.title)
def test_simulated_verdicts_on_rates_are_rarely_wrong(case):
    assert simulation["simulate"](case, 500).wrong <= 0.05


@pytest.mark.parametrize("margin", [None, 0.01])
@pytest.mark.parametrize(("measure", "alpha"), [("mean_score", 0.1), ("win_2048", 0.2)])
def test_the_measure_decides_the_tuning(measure, alpha, margin):
    grid = grid_of([{"alpha": 0.1}, {"alpha": 0.2}])
    samples = {
        own: [rated(rate, score, seed) for seed in range(4)]
        for own, rate, score in zip(grid.configurations, (0.5, 0.9), (200, 100), strict=True)
    }
    state = Experiment(grid, Question(["alpha"], [*range(4)], bool(margin), margin, 2, measure), {}).state(
        samples
    )
    assert [dict(winner.keys) for winner in state.winners.values()] == [{"alpha": alpha}]


def test_a_sweep_and_its_report_go_by_the_measure(tmp_path):
    printed = " ".join(
        call(SWEEP, "alpha=0.01,0.3", "seeds=3", "measure=win_32", "baseline=alpha=0.01").stdout.split()
    )
    (folder,) = tmp_path.glob("results/sweeps/*")
    means = td2048.load_runs(folder).groupby("alpha")[["win_32", "mean_score"]].mean().diff().iloc[1]
    (row,) = pd.read_csv(folder / "verdicts.csv").to_dict("records")
    assert list(row) == [
        "configuration",
        "baseline",
        "measure",
        "difference",
        "low",
        "high",
        "verdict",
        "seeds",
        "trend",
    ]
    assert (row["measure"], row["difference"], row["seeds"]) == ("win_32", pytest.approx(means["win_32"]), 3)
    assert "After 300 games, judged by the rate of 32, alpha=0.3 " in printed
    assert f"{100 * row['high']:.1f} points" in printed

    assert "0 to do" in call(SWEEP, "alpha=0.01,0.3", "seeds=3", "measure=win_64").stdout
    call(TOOL, "report", folder, "--measure", "mean_score")
    assert pd.read_csv(folder / "verdicts.csv")["difference"].item() == pytest.approx(means["mean_score"])
    with without_figures():
        td2048.report(folder, measure="win_32")
        assert pd.read_csv(folder / "verdicts.csv")["measure"].item() == "win_32"
        td2048.report(folder, folder, where="alpha=0.3")
    assert not (folder / "verdicts.csv").exists()


def test_the_ranking_follows_the_measure(tmp_path):
    """Many runs that differ only by luck, so that the two orders differ."""
    runs = td2048.sweep({"v_init": range(8)}, **KEYS, measure="win_32")
    ranking = statistics.rank(runs)
    assert ranking["win_32"].is_monotonic_decreasing and not ranking["mean_score"].is_monotonic_decreasing
    assert Report(runs["sweep"][0]).answer.startswith(
        f"After 300 games, {ranking['configuration'][0]} has the highest rate"
    )


def test_a_study_tunes_by_its_measure_and_another_report_says_so(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "question: Which?\ngrid: {alpha: [0.01, 0.3]}\nseeds: auto\nmax_seeds: 2\ntune: alpha\nmeasure: win_32\n"
    )
    by_rate, by_score = (
        td2048.sweep(sweeps="study.yaml", **KEYS, **keys)["sweep"][0]
        for keys in ({}, {"measure": "mean_score"})
    )
    assert by_rate != by_score
    assert Manifest.read(tmp_path / by_rate).question.measure == "win_32"
    assert "rate of 32" in Report(by_rate).cells("tuning")[0]
    other = Report(by_rate, measure="mean_score")
    assert "with alpha tuned by the rate of 32" in other.answer
    assert "run it again with measure=mean_score" in other.notes


def test_select_goes_by_the_measure(tmp_path):
    keys = {"board": "2x3", "episodes": 50, "eval": {"games": 50}, "measure": "win_32"}
    folder = tmp_path / td2048.select(2, tuples=1, games=30, seeds=1, **keys)["sweep"][0]
    shape, rate = next(iter(Manifest.read(folder).rungs[0]["scores"].items()))
    trial = td2048.train(board="2x3", pattern=[shape], episodes=30, seed=10_000, eval={"games": 50})
    assert td2048.load_runs(trial)["win_32"].item() == rate
    assert "win_32" in Report(folder).numbers("heats")


def test_hydra_gets_the_measure(monkeypatch):
    returned, run_here = [], Command.run_here
    monkeypatch.setattr(Command, "run_here", lambda *arguments: returned.append(run_here(*arguments)))
    call(RUN, *SWEEP[3:], "measure=win_32")
    assert returned == td2048.load_runs("results")["win_32"].tolist()


def test_a_measure_that_cannot_be_had_is_refused(tmp_path):
    assert "win_2048 is not a measure on the 2x3 board. Choose from mean_score, win_32" in refusal(
        SWEEP, "measure=win_2048"
    )
    assert "measure=wins" in refusal(SWEEP, "measure=wins")
    (tmp_path / "scores.txt").write_text("100\n300\n")
    assert "rate of 2048 is not given by scores.txt" in refusal(
        TOOL, "report", "scores.txt", "--measure", "win_2048"
    )
    run = td2048.train(pattern="2x4", episodes=5)
    assert "is not given by scores.txt, so" in Report([run, "scores.txt"], measure="win_2048").notes
