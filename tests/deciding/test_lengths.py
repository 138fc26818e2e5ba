"""Verdicts hold for one length of training: trends, and grids over several lengths."""

import math
import re
import runpy

import pandas as pd
import pytest
from commands import CHECKOUT, RUN, TOOL, call, fingerprint
from hypothesis import given
from hypothesis import strategies as st
from made_up import grid_of, sample
from reports import Report, printed_report
from runs import train

import td2048
from td2048.analysis import statistics
from td2048.deciding.pairing import length_keys
from td2048.deciding.trends import gap_between
from td2048.storage.game_log import read_games
from td2048.training.trainer import Trainer

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "without_ray")

simulation = runpy.run_path(str(CHECKOUT / "benchmarks" / "verdicts.py"))
KEYS = {"board": "2x3", "pattern": "012345", "eval.games": 100}


def seeds(early, late, noise=0.0):
    return [[sample(early), sample(late * (1 + noise * shift))] for shift in (-1, 0, 1)]


def verdicts(grid, **keys):
    folder = td2048.sweep(grid, **KEYS | keys)["sweep"][0]
    return Report(folder).numbers("verdicts")


@pytest.mark.parametrize(
    ("early", "late", "noise", "trend"),
    [
        (1.55, 1.05, 0, "closing"),
        (1.55, 1.05, 0.3, "holding"),  # The change is within noise.
        (1.16, 1.1, 0, "closing"),  # It takes an early lead of 1.1 ** 1.5 = 1.154.
        (1.15, 1.1, 0, "holding"),
        (0.9, 1.1, 0, "holding"),  # It has changed sides already.
    ],
)
def test_worked_trends(early, late, noise, trend):
    gap = gap_between(seeds(100 * early, 200 * late, noise), seeds(100, 200))
    assert gap == (trend, pytest.approx(early), pytest.approx(late))


@given(st.floats(50, 200), st.floats(50, 200), st.floats(0, 0.1))
def test_a_trend_is_the_same_from_both_sides(early, late, noise):
    one, other = seeds(early, late, noise), seeds(99.9, 100.1)
    assert gap_between(one, other).trend == gap_between(other, one).trend


@pytest.mark.parametrize(("gap", "count", "deviation"), [(0, 1, 0), (0, 4, 0.1), (0.02, 2, 0.1)])
def test_steady_gaps_are_rarely_called_closing(gap, count, deviation):
    assert simulation["false_closings"](gap, count, deviation, 400) <= 0.05


def test_a_fast_start_is_called_closing_with_the_ratio_of_its_games(tmp_path):
    runs = td2048.sweep(
        {"alpha": [0.3, 0.06]}, board="3x3", pattern="0123+0134", moves="450k", seeds=3, baseline="alpha=0.06"
    )

    def early_score(path):
        games = read_games(tmp_path / path / "train.parquet")
        moves = games["moves"].cumsum()
        return games["score"][(moves > 120_000) & (moves <= 150_000)].mean()

    slow, fast = runs["path"].map(early_score).groupby(runs["alpha"]).mean()
    report = Report(runs["sweep"][0])
    assert report.answer.startswith("After 450k moves, alpha=0.3 ")
    assert f"the gap is closing: a third of the way it was {fast / slow - 1:.0%}. " in report.answer
    assert "use moves=450k,1350k,4050k (about " in report.answer
    assert report.numbers("verdicts")["trend"].tolist() == ["closing"]
    figures = report.figures
    assert figures["curves"].axes[0].get_xlabel() == figures["leads"].axes[0].get_xlabel() == "Training moves"


@pytest.mark.parametrize(
    ("grid", "keys"),
    [
        ({"eval.depth": [1, 2]}, {}),
        ({"phase2.alpha": [0.1, 0.3]}, {"phase2.episodes": 50}),
        ({"alpha": [0.1, 0.3]}, {"schedule": "linear"}),
        ({"episodes": [100, 200]}, {}),
    ],
)
def test_the_trend_is_empty_where_training_games_cannot_say(grid, keys):
    assert verdicts(grid, **keys | ({} if "episodes" in grid else {"episodes": 100}))[
        "trend"
    ].isna().tolist() == [True]


def test_only_an_axis_is_a_length():
    assert length_keys(grid_of([{"episodes": 1}, {"episodes": 2}, {"episodes": 2, "lam": 1}])) == ["episodes"]
    assert length_keys(grid_of([{"episodes": 1}, {"episodes": 2, "lam": 1}])) == []
    assert length_keys(grid_of([{"episodes": 1}, {"episodes": 2}]), ["episodes"]) == []


@pytest.mark.parametrize(
    "keys", [{"seeds": 2}, {"seeds": "auto", "max_seeds": 2}, {"seeds": 2, "baseline": "alpha=0.1"}]
)
def test_nothing_is_compared_across_lengths(keys):
    runs = td2048.sweep({"episodes": [300, 30], "alpha": [0.1, 0.3]}, **KEYS, **keys)
    report = Report(runs["sweep"][0])
    found = report.numbers("verdicts")
    lengths = [found[name].str.partition("episodes=")[2].tolist() for name in ("configuration", "baseline")]
    assert sorted(lengths[0]) == ["30", "300"] and lengths[0] == lengths[1]
    assert "after 30 games" in report.answer.lower() and "after 300 games" in report.headline.lower()
    assert [row[:2] for row in report.cells("ranking")[1:]] == [
        ["30 games", "1"],
        ["30 games", "2"],
        ["300 games", "1"],
        ["300 games", "2"],
    ]
    assert "tune=" not in report.notes
    assert statistics.rank(runs)["episodes"].tolist() == [30, 30, 300, 300]


def test_lengths_are_compared_if_the_baseline_names_one():
    runs = td2048.sweep({"episodes": [30, 300], "alpha": [0.1, 0.3]}, **KEYS)
    assert len(statistics.compare(runs, "alpha=0.1 episodes=30")) == 3
    assert (
        statistics.compare(runs, "episodes=30")["baseline"].str.endswith("episodes=30").tolist() == [True] * 2
    )


@pytest.mark.parametrize(("log_score", "lengths"), [(90000, [50, 7000, 100]), (4, [50, 100, 7000])])
def test_a_log_and_the_runs_beside_it_show_their_own_lengths(tmp_path, log_score, lengths):
    td2048.sweep(
        {"episodes": [50, 100]}, out=tmp_path / "results", **KEYS | {"board": "4x4", "pattern": "01"}
    )
    (tmp_path / "mine.log").write_text(f"7000\tmean = {log_score}\tmax = 100000\n")
    (sweep,) = tmp_path.glob("results/sweeps/*")
    printed = call(TOOL, "report", sweep, "mine.log", cwd=tmp_path).stdout
    assert re.findall(r"^([\d,]+) games +\d ", printed, re.MULTILINE) == [f"{games:,}" for games in lengths]


def test_a_sweep_over_lengths_alone_tells_them_in_order():
    runs = td2048.sweep({"episodes": [300, 30]}, **KEYS)
    long, short = runs["mean_score"]
    assert (
        Report(runs["sweep"][0]).answer
        == f"The mean score is {short:,.0f} after 30 games, and {long:,.0f} after 300 games."
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"episodes": [100, 900, 300]},
        {"episodes": [100, 300, 900], "keep_weights": False, "mode": "state"},
        {"episodes": [100, 300, 900], "batch": 32},
        {"episodes": [100, 300, 900], "batch": 32, "keep_weights": False, "eval.depth": [1, 2]},
        {"moves": [3000, 9000, 27_000], "batch": 8, "keep_weights": False},
        {"episodes": [100, 300, 900], "batch": 32, "keep_weights": False, "phase2.episodes": 1},
    ],
)
def test_three_lengths_cost_little_more_than_the_longest(tmp_path, monkeypatch, keys):
    played, train_chunk = [], Trainer.train_chunk
    monkeypatch.setattr(
        Trainer, "train_chunk", lambda self: played.append(games := train_chunk(self)) or games
    )
    grid = {name: values for name, values in keys.items() if isinstance(values, list)}
    shared = KEYS | {name: value for name, value in keys.items() if name not in grid}
    runs = td2048.sweep(grid, **shared)
    assert sum(games["moves"].sum() for games in played) <= 1.05 * runs["train_moves"].max()
    assert not list(tmp_path.glob("results/runs/*/handover.npz"))
    assert bool(list(tmp_path.glob("results/runs/*/weights.npz"))) == keys.get("keep_weights", True)
    longest = runs.loc[runs["train_moves"].idxmax()]
    alone = td2048.train(**shared, **{name: longest[name] for name in grid}, out="alone")
    assert fingerprint(alone.path) == fingerprint(tmp_path / longest["path"])


def test_a_tuned_study_of_three_keys_fits_a_screen_and_a_column(tmp_path):
    words = (
        "v_init=0,100,400 alpha=0.25,1 episodes=50,400 tune=alpha seeds=auto max_seeds=2 baseline=v_init=0"
    )
    printed = call(RUN, "-m", *(f"{name}={value}" for name, value in KEYS.items()), *words.split()).stdout
    assert len(printed.rpartition("finished, test score")[2].splitlines()[1:]) <= 30
    (folder,) = tmp_path.glob("results/sweeps/*")
    report = Report(folder)
    assert len(report.cells("ranking")[1:]) == 6 and len(report.cells("tuning")[1:]) == 12
    figures = Report(folder, width=3.3).figures
    assert max(figure.get_figheight() for figure in figures.values()) <= 5

    def legend(name):
        return [text.get_text() for text in figures[name].axes[0].get_legend().get_texts() if text.get_text()]

    assert legend("effects") == ["episodes=50", "episodes=400"]
    assert legend("tuning") == ["v_init=0", "v_init=100", "v_init=400", "episodes=50", "episodes=400"]
    tuning = pd.read_csv(folder / "tuning.csv").set_index("configuration")["mean_score"]
    longest = tuning[tuning.index.str.endswith("episodes=400")]
    assert sorted(figures["heat_map"].axes[0].collections[0].get_array().ravel()) == pytest.approx(
        sorted(longest)
    )
    dots = [line for line in figures["leads"].axes[0].lines if line.get_linestyle() == "None"]
    assert [[round(math.log(x / 50, 8)) for x in line.get_xdata()] for line in dots] == [[0, 1]] * 2


def test_a_large_study_fits_a_column_too(tmp_path):
    for number in range(16):
        keys = {
            name: values[number >> bit & 1]
            for bit, (name, values) in enumerate(
                {
                    "alpha": (0.1, 0.2),
                    "lam": (0, 0.5),
                    "gamma": (1, 0.9),
                    "pattern": ("szubert_17x4", "szubert_17x4+01+23"),
                }.items()
            )
        }
        train(tmp_path, episodes=20, **keys)
    heights = {name: figure.get_figheight() for name, figure in Report(tmp_path, width=3.3).figures.items()}
    assert max(heights.values()) <= 5 and {"effects_part_2", "tuples_part_2"} <= heights.keys()
    assert len(printed_report(tmp_path).splitlines()) <= 27


def test_curves_are_drawn_over_moves_when_moves_is_an_axis_of_the_grid():
    runs = td2048.sweep({"moves": [3000, 9000], "alpha": [0.1, 0.3]}, **KEYS, seeds=2)
    axes = Report(runs).figures["curves"].axes[0]
    assert axes.get_xlabel() == "Training moves"
    assert [round(line.get_xdata()[-1], -3) for line in axes.lines[:2]] == [9000, 9000]


def test_tune_is_not_advised_for_a_test_key():
    runs = td2048.sweep(
        {"eval.depth": [1, 2], "lam": [0, 0.5], "alpha": [0.1, 0.2]}, **KEYS, episodes=20, baseline="lam=0"
    )
    assert "run the sweep with tune=alpha." in Report(runs["sweep"][0]).notes
