"""Training and testing from boards that greedy play has reached. test_wiring.py has each key beside the reference."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from commands import RUN, TOOL, call, fingerprint, refusal
from reference_run import actual, outcome
from reports import Report

import td2048
from td2048.analysis import statistics
from td2048.display.progress import StoppedError
from td2048.storage import weight_file
from td2048.training.trainer import Trainer

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "without_ray")

KEYS = {"pattern": "2x4", "episodes": 300, "eval.games": 40}
LATE = {"starts": 512, "start_boards": 250, "episodes": 200}
# The tiles 128 and 64 open the second stage. Two tiles of 128 alone are in the first again.
FALLING_BACK = {"stages": [[128, 64]], "starts": [128, 64], "start_boards": 20}


@pytest.mark.parametrize("keys", [{}, {"optimizer": "tc", "batch": 4}, {"mode": "state"}], ids=str)
def test_a_game_that_falls_back_below_its_start_leaves_the_earlier_stage_as_it_is(keys):
    before = td2048.train(**KEYS, **keys)
    after = td2048.train(**KEYS, **keys, phase2=FALLING_BACK | {"episodes": 100})
    old, new = (weight_file.load(run.path / "weights.npz", False).as_arrays() for run in (before, after))
    assert all(map(np.array_equal, old, new))
    assert all(table.any() for table in new[len(old) :])


@pytest.mark.parametrize(
    "keys",
    [
        {"batch": 2, "optimizer": "tc", "late_starts": 1, "downgrade": 32, "stages": [48], "promotion": True},
        {
            "mode": "state",
            "pattern.tuples": ["012:2-64", "45"],
            "restart": True,
            "episodes": None,
            "moves": 900,
        },
        {
            "update": "forward",
            "carousel": True,
            "stages": [64],
            "phase2.episodes": 2,
            "phase3.episodes": 2,
            "phase3.starts": None,
        },
        {"stages": [48], "starts": 48, "optimizer": "tc", "lam": 0.5, "promotion": True},
        {"stages": [48], "starts": 48, "mode": "q", "pattern.symmetric": False, "update": "forward"},
        {"stages": [32, 64], "starts": 64, "downgrade": 64},
    ],
    ids=range(6),
)
def test_starts_beside_other_methods_match_the_reference(tmp_path, keys):
    keys = {
        "pattern.tuples": ["012", "45"],
        "episodes": 4,
        "eval.games": 2,
        "starts": 48,
        "start_boards": 3,
        "eval.starts": 32,
    } | keys
    assert actual(keys, tmp_path) == outcome(keys)


def test_collecting_counts_among_the_moves_and_is_resumed():
    keys = KEYS | {"phase2": LATE | {"batch": 4}}
    whole = td2048.train(**keys, out="whole")
    games = pd.read_parquet(whole.path / "train.parquet")
    assert (
        games["top_tile"][300:].min() >= 512
        and games["score"][300:].min() > 4000 > games["score"][:300].min()
    )
    assert td2048.load_runs(whole)["train_moves"][0] == games["moves"].sum() + games["extra_moves"].sum()

    collect, tried = Trainer.collect_chunk, []

    def stopping(trainer):
        tried.append(trainer.position.tried_games)
        if len(tried) in (2, 4):
            raise StoppedError
        collect(trainer)

    with mock.patch.object(Trainer, "collect_chunk", stopping):
        for _ in range(2):
            with pytest.raises(RuntimeError, match="stopped"):
                td2048.train(**keys)
        resumed = td2048.train(**keys)
    assert tried[:5] == [0, 100, 100, 200, 200] and fingerprint(resumed.path) == fingerprint(whole.path)
    longer, threaded = (
        KEYS | {"phase2": LATE | {"batch": 4, "episodes": 300}},
        KEYS | {"phase2": LATE | {"batch": 4, "threads": 2}},
    )
    assert td2048.train(**longer).weights_sha256 == td2048.train(**longer, out="fresh").weights_sha256
    assert td2048.train(**threaded, out="threads").weights_sha256 == whole.weights_sha256


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"starts": 8192}, "only 0 of 1,000 greedy games reached 8192"),
        ({"eval.starts": [4096, 2048]}, "reached 6144, but starting from there needs one in a hundred"),
        ({"starts": 64, "episodes": None, "moves": 5000}, "used up by collecting"),
    ],
)
def test_a_run_that_cannot_get_there_fails_and_says_so(keys, cause):
    with pytest.raises(RuntimeError, match=cause):
        td2048.train(**KEYS | keys)


def test_late_training_games_are_drawn_apart_and_never_score_a_run():
    run = td2048.train(**KEYS | {"eval.games": 0, "phase2": LATE})
    assert td2048.load_curves(run, 100)["starts"].tolist() == [0, 0, 0, 512, 512]
    report = Report(run)
    whole, late = (report.figures[name].axes[0] for name in ("curves", "curves_from_512"))
    assert max(whole.lines[0].get_xdata()) == 300 < min(late.lines[0].get_xdata())
    assert (whole.get_ylabel(), late.get_ylabel()) == ("Mean score", "Mean score from 512")
    assert report.numbers("runs")["mean_score"].isna().all()


def test_late_tests_are_labelled_and_never_ranked_beside_whole_games():
    words = [f"{name}={value}" for name, value in KEYS.items()]
    printed = call(RUN, "-m", *words, "eval.starts=null,512", "alpha=0.1,0.2", "name=late").stdout
    assert "test score from 512 " in printed and "in test games from 512," in printed
    for part, label in (("whole_games", "alpha=0.2"), ("from_512", "alpha=0.2")):
        verdicts = pd.read_csv(f"results/sweeps/late/{part}/verdicts.csv")
        assert verdicts[["configuration", "baseline"]].values.tolist() == [[label, "alpha=0.1"]]
    runs = td2048.load_runs("late")
    assert statistics.rank(runs)["scored_from"].tolist() == [0, 0, 512, 512]
    assert len(statistics.compare(runs, "alpha=0.1 eval.starts=null")) == 1
    assert "different starts" in refusal(RUN, "-m", *words, "eval.starts=null,512", "seeds=auto")

    late = runs[runs["eval.starts"] == 512].iloc[0]
    assert (
        Report(late["path"]).figures["top_tiles"]
        and "starting from 512" in call(TOOL, "eval", late["path"]).stdout
    )
    network = td2048.load_network(late["path"])
    assert network.test()["score"].mean() == late["mean_score"]
    assert (
        network.test(starts=0)["score"].mean()
        == runs["mean_score"][(runs["alpha"] == late["alpha"]) & runs["eval.starts"].isna()].item()
    )
    assert (
        f"Score {network.test()['score'][2]:,} in" in call(TOOL, "replay", late["path"], "--game", "3").stdout
    )
