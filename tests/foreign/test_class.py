"""A student asks whether a program is right, and a grader asks that of a whole class."""

import shutil
import statistics
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import TOOL, call, refusal
from made_up import sample
from reports import Report, printed_report

import td2048
from td2048.analysis.reading.finding import find_entries
from td2048.deciding.spread import spread_of
from td2048.storage.game_log import read_games

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "without_ray")

KEYS = {"pattern": "2x4", "eval.games": 50}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    for alpha in (0.1, 0.002):
        for seed in range(3):
            td2048.train(alpha=alpha, seed=seed, episodes=5000, out=out, **KEYS)
    return out


@pytest.fixture(scope="module")
def student(tmp_path_factory):
    return td2048.train(seed=77, episodes=3000, out=tmp_path_factory.mktemp("student"), **KEYS)


def scores_of(run):
    return read_games(Path(run) / "train.parquet")["score"]


def write_log(path, scores):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    blocks = enumerate(np.reshape(scores, (-1, 500)), 1)
    Path(path).write_text(
        "".join(f"{500 * n}\tmean = {block.mean()}\tmax = {block.max()}\n" for n, block in blocks)
    )
    return path


def test_a_right_log_is_compared_with_our_training_games_at_its_own_length(results, student):
    report = Report([results, write_log("my.log", scores_of(student))])
    mine = scores_of(student)[2500:].mean()
    ours = statistics.fmean(scores_of(run)[2500:3000].mean() for run in results.glob("runs/*-a0.1-*"))
    assert report.headline.startswith(
        f"my.log lies within the spread of our 3 seeds: at game 3,000 it scores {mine:,.0f}, "
        f"where alpha=0.1 has {ours:,.0f}."
    )
    assert "alpha=0.002" not in report.answer
    ranking = report.numbers("ranking").set_index("configuration")["mean_score"]
    assert [ranking["my.log"], ranking["alpha=0.1"]] == pytest.approx([mine, ours])
    assert set(report.numbers("runs")["scored_on"]) == {
        "test",
        "training",
    }  # Our tests are still in runs.csv.
    assert next(iter(report.figures)) == "logs_and_spread"


def test_a_wrong_log_is_told_where_it_leaves_the_spread(results, student):
    scores = scores_of(student) * np.repeat([1, 0.6], 1500)
    report = Report([results, write_log("my.log", scores)], baseline="alpha=0.1")
    assert report.headline.startswith("my.log lies below the spread of our 3 seeds from game 2,000 on")


def test_a_log_that_is_longer_than_our_runs_is_cut_to_them(results, student):
    scores = np.concatenate(
        [scores_of(student), np.tile(scores_of(student)[-1000:], 2), np.full(1000, 90_000)]
    )
    (row,) = Report([results, write_log("my.log", scores)]).numbers("logs").itertuples()
    assert (row.episode, row.mean_score) == (5000, pytest.approx(scores[4500:5000].mean()))


@pytest.mark.parametrize("seeds", [1, 3, 10])
def test_a_further_seed_nearly_always_lies_within_the_spread(seeds):
    draws = np.random.default_rng(0).normal(1000, 30, (2000, seeds + 1))
    sides = [spread_of(list(map(sample, ours))).side_of(other) for other, *ours in draws]
    assert sides.count("within") > 0.99 * len(sides)
    assert spread_of([sample(1000)] * seeds).side_of(850) == "below"


def test_a_report_finds_the_logs_of_a_class_and_goes_on_past_bad_ones(results, student):
    scores = scores_of(student)
    write_log("class/ann/train.log", scores)
    write_log("class/bob/out/log.txt", scores // 2)
    write_log("class/cat/train.log", scores)
    write_log("class/dan/train.log", scores[:2000])
    Path("class/ann/README.txt").write_text("Dear grader")
    Path("class/eve").mkdir()
    Path("class/eve/train.log").write_text("Segmentation fault")
    report = Report([results, "class"], baseline="alpha=0.1")
    verdicts = report.numbers("logs").set_index("log")["verdict"].to_dict()
    assert verdicts == {"ann/train.log": "within", "bob/out/log.txt": "below", "dan/train.log": "within"}
    assert report.headline.startswith(
        "2 of 3 logs lie within the spread of our seeds. Below it: bob/out/log.txt."
    )
    ((_, _, name, cause),) = report.cells("problems")[1:]
    assert name == "eve/train.log" and "is text without scores" in cause
    assert "class/cat/train.log has the very same games" in report.notes
    call(TOOL, "report", "class", "--out", "class/report")
    assert "curves.csv" not in printed_report("class")
    assert "is text without scores" in refusal(TOOL, "report", results, "class/eve/train.log")


def test_a_bad_file_among_logs_of_its_kind_is_a_row_and_a_note_is_not():
    Path("class").mkdir()
    Path("class/ann.csv").write_text("episode,score\n1,400\n2,800\n")
    Path("class/bob.csv").write_text("episode,score\n1,400\n1,800\n")
    Path("class/notes.txt").write_text("These were handed in on Friday.")
    assert {entry.path.name: entry.is_bad_log for entry in find_entries("class")} == {
        "ann.csv": False,
        "bob.csv": True,
    }


def test_long_logs_keep_only_their_blocks():
    Path("long.log").write_text("\n".join(map(str, scores := 4 * (np.arange(30_000) % 977))))
    (entry,) = find_entries("long.log")
    assert entry.log.scores is None and entry.curve()["mean_score"].iloc[-1] == scores[-1000:].mean()
    assert td2048.load_curves("long.log", block=7000)["games"].tolist() == [7000] * 4 + [2000]


def test_eval_gives_a_row_for_each_file_on_the_same_games(student):
    for name in ("ann", "bob", "cat", "=dan"):
        Path("class", name).mkdir(parents=True)
    call(TOOL, "export", student.path, "class/ann/2048.bin")
    call(
        TOOL,
        "export",
        td2048.train(mode="state", episodes=1500, seed=5, **KEYS).path,
        "class/bob/2048.bin",
        "--force",
    )
    shutil.copy("class/ann/2048.bin", "class/cat/2048.bin")
    Path("class/=dan/2048.bin").write_bytes(Path("class/ann/2048.bin").read_bytes()[:5000])
    flags = ["--mode", "afterstate,state", "--final-board", "zero", "--games", "100"]
    printed = call(TOOL, "eval", "class/*/2048.bin", *flags, "--out", "grades.csv").stdout
    assert "These have the same content: class/ann/2048.bin; class/cat/2048.bin." in printed
    grades = pd.read_csv("grades.csv").set_index(["file", "mode"])
    assert len(grades) == 8 and "cut off" in grades["error"]["class/=dan/2048.bin", "state"]
    assert grades["same_as"]["class/cat/2048.bin", "state"] == "class/ann/2048.bin"
    for mode in ("afterstate", "state"):
        network = td2048.load_network(
            "class/bob/2048.bin", mode=mode, final_board="zero" if mode == "state" else None
        )
        assert grades["mean_score"]["class/bob/2048.bin", mode] == pytest.approx(
            network.test(100)["score"].mean()
        )
    assert "Give --mode" in refusal(TOOL, "eval", "class/ann/2048.bin", "class/bob/2048.bin")
    assert "is not a mode" in refusal(TOOL, "eval", "class/ann/2048.bin", "--mode", "state,after")
    Path("mine.csv").write_text("mine")
    assert "did not write" in refusal(
        TOOL, "eval", "class/ann/2048.bin", "--mode", "state", "--out", "mine.csv"
    )


def test_runs_with_different_seeds_play_the_same_games(results):
    runs = sorted(results.glob("runs/*-a0.1-*"))
    call(TOOL, "eval", *runs, "--games", "20", "--out", "grades.csv")
    expected = [td2048.load_network(run).test(20, seed=0)["score"].mean() for run in runs]
    assert pd.read_csv("grades.csv")["mean_score"].tolist() == pytest.approx(expected)
