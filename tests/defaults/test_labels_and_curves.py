"""A figure or a label shows what was run."""

import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import RUN, TOOL, call, only, small_sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from reports import Report
from scipy import stats

import td2048
from td2048.analysis import plots, statistics

RECIPE = "pattern: 012+345\nboard: 2x3\neval.games: 20\nmoves: 300\nphase2: {alpha: 0.05, moves: 2700}\n"


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


def labels(path="results"):
    return Report(path).numbers("ranking").set_index("configuration")["seeds"].to_dict()


def means_from_games(paths, ends):
    """For each run, the mean score between those moves. A game counts by the part of its moves that lies there."""
    means = []
    for path in paths:
        games = pd.read_parquet(Path(path, "train.parquet"))
        moves = (games["moves"] + games["extra_moves"]).to_numpy()
        last = moves.cumsum()
        within = np.minimum(last, ends[1:, None]) - np.maximum(last - moves, ends[:-1, None])
        parts = within.clip(0) / moves
        means.append(parts @ games["score"].to_numpy() / parts.sum(axis=1))
    return np.array(means)


@settings(max_examples=6)
@given(
    seeds=st.integers(2, 4), moves=st.integers(3000, 20_000), restart=st.booleans(), first=st.integers(0, 99)
)
def test_bands_over_moves_equal_those_from_the_games(seeds, moves, restart, first):
    keys = {"pattern": "0134+012", "board": "3x3", "moves": moves, "restart": restart, "eval": {"games": 0}}
    runs = td2048.sweep(seeds=seeds, seed=first, **keys)
    bands = statistics.curve_bands(runs, td2048.load_curves(runs["path"], block=1), x="moves")
    assert bands["train_moves"].iloc[-1] == runs["train_moves"].min() >= moves
    means = means_from_games(runs["path"], np.append(0, bands["train_moves"]))
    assert bands["mean_score"].to_numpy() == pytest.approx(means.mean(axis=0))
    over_seeds = stats.t.ppf(0.975, seeds - 1) * stats.sem(means)
    half = (bands["mean_score_high"] - bands["mean_score"]).to_numpy()
    # The luck of the games may widen a band, but never narrows it.
    assert (half >= over_seeds * (1 - 1e-9)).all()
    assert np.isclose(half, over_seeds).any()


@pytest.mark.parametrize(("x", "end"), [(None, "train_moves"), ("seconds", "train_seconds")])
def test_the_curve_of_a_report_goes_to_the_end(x, end):
    runs = td2048.sweep(seeds=3, pattern="0134+012", board="3x3", moves=300_000, eval={"games": 10})
    places, scores = Report(runs, x=x).figures["curves"].axes[0].lines[0].get_data()
    assert max(places) == pytest.approx(runs[end].min(), rel=0.01)
    if x is None:
        assert list(scores) == pytest.approx(
            means_from_games(runs["path"], np.append(0, places)).mean(axis=0), rel=0.03
        )


def test_bands_are_not_drawn_over_another_axis_than_they_were_averaged_over():
    runs = td2048.sweep(seeds=2, pattern="01", episodes=40, eval={"games": 0})
    with pytest.raises(td2048.InputError, match="give x='moves' to curve_bands"):
        plots.plot_curves(statistics.curve_bands(runs, td2048.load_curves(runs["path"], block=10)), x="moves")


@pytest.mark.parametrize("change", [("0.05", "0.2"), ("moves: 300", "moves: 900")])
def test_two_recipes_of_one_name_are_two_configurations(change):
    write("a/r.yaml", RECIPE)
    write("b/r.yaml", RECIPE.replace(*change))
    call(RUN, "-m", "recipe=a/r.yaml,b/r.yaml", "episodes=60", "seeds=3")
    assert list(labels(only("results/sweeps/*")).values()) == list(labels().values()) == [3, 3]


def test_a_label_has_the_recipe_and_the_keys_that_differ_from_it():
    write("r1.yaml", RECIPE)
    write("r2.yaml", f"{RECIPE}lam: 0.5")
    for words in (
        "recipe=r1.yaml",
        "recipe=r2.yaml alpha=0",
        "recipe=r1.yaml alpha=0.1",
        "recipe=r1.yaml moves=1k",
    ):
        call(RUN, *words.split())
    td2048.train(recipe="r2.yaml", gamma=0.9)
    assert set(labels()) == {
        *("recipe=r1", "recipe=r1 alpha=0.1", "recipe=r1 moves=1000"),
        *("recipe=r2 alpha=0", "recipe=r2 gamma=0.9"),
    }


def test_the_seeds_of_a_recipe_stay_together_however_they_came_about():
    write("r.yaml", RECIPE)
    call(RUN, "-m", "recipe=r.yaml", "seeds=2")
    call(RUN, "-m", "recipe=r.yaml", "lam=0.3,0.6", "tune=lam", "seed=50")
    td2048.train(
        pattern="012+345",
        board="2x3",
        eval={"games": 20},
        moves=300,
        seed=2,
        phase2={"alpha": 0.05, "moves": 2700},
    )
    assert labels()["recipe=r"] == 3
    assert not any("recipe=null" in name for name in labels())


def test_the_note_under_a_table_and_status_say_what_was_typed():
    call(RUN, "-m", "recipe=quick", "pattern=01", "moves=4k", "eval.games=5", "mode=state", "lam=0,0.5")
    note = only("results/sweeps/*/ranking.md").read_text()
    assert (
        "Held fixed: recipe=quick, pattern=01, mode=state, final_board=read, moves=4000, eval.games=5, and"
        in note
    )
    assert (
        "recipe=quick pattern=01 mode=state lam=0.5 moves=4000 eval.games=5 seed=0"
        in call(TOOL, "status", "--runs").stdout
    )
    small_sweep("mode=state out=plain")
    assert "mode=state, final_board=read" in only("plain/sweeps/*/ranking.md").read_text()


def test_a_group_is_kept_apart_from_a_log_of_its_name_and_copies_count_once():
    for name, step in {"a.log": 4, "b.log": 8, "x/mine.log": 12}.items():
        write(name, "\n".join(str(step * score) for score in range(100, 140)))
    for copy in ("c.log", "d.log"):
        shutil.copy("a.log", copy)
    said = call(
        TOOL, "report", "x/mine.log", "--group", "mine.log", "a.log", "b.log", "c.log", "d.log"
    ).stdout
    assert pd.read_csv("report/ranking.csv")["seeds"].tolist() == [1, 2]
    assert "c.log has the very same games" in " ".join(said.split())


@pytest.mark.parametrize("keys", [{"idea": "slow.py"}, {"phase2": {"idea": "slow.py", "episodes": 0}}])
def test_the_time_of_an_edit_counts_as_training(monkeypatch, capsys, keys):
    write(
        "slow.py",
        "import td2048, time\n@td2048.edit()\ndef wait(tables, memory, progress):\n    time.skip(600)",
    )

    skipped, real = [], time.perf_counter
    monkeypatch.setattr(time, "skip", skipped.append, raising=False)
    monkeypatch.setattr(time, "perf_counter", lambda: real() + sum(skipped))
    run = td2048.train(pattern="01", moves=5000, **keys)
    assert Report(run).numbers("costs")["train_seconds"].item() >= 600
    td2048.sweep(pattern="01", moves=5000, seed=1, dry_run=True, **keys)
    assert "minutes" in capsys.readouterr().out
