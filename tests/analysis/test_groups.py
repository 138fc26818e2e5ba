"""Logs and runs as the seeds of one configuration."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import TOOL, call, refusal, without_figures
from reports import Report
from runs import train

import td2048
from td2048.analysis import statistics
from td2048.deciding.intervals import difference_interval

LOGS = ["0.log", "1.log", "2.log"]
MEANS = [100.5, 110.5, 130.5]


@pytest.fixture(autouse=True)
def three_logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, mean in zip(LOGS, MEANS, strict=True):
        (tmp_path / name).write_text(f"200 mean = 50 max = 999\n400 mean = {mean} max = 999\n")


def test_logs_are_compared_with_our_seeds(tmp_path):
    runs = [train("results", episodes=400, seed=seed, **{"eval.games": 300}) for seed in range(3)]
    scores = [td2048.load_curves(run, 200)["mean_score"][1] for run in runs]  # The logs have no tests.
    printed = call(
        TOOL, "report", "results", "--baseline", "my C++", "--group", "my C++", *LOGS, figures=True
    ).stdout
    assert "After 400 games, pattern=0123+45a is " in " ".join(
        printed.split()
    ) and "better than my C++" in " ".join(printed.split())
    (row,) = pd.read_csv("report/verdicts.csv").itertuples()
    assert (row.baseline, row.verdict, row.seeds) == ("my C++", "higher", 3)
    assert (row.difference, row.low, row.high) == pytest.approx(difference_interval(scores, MEANS))


def test_groups_from_python_also_survive_in_a_table(tmp_path):
    runs = [train("results", seed=seed, episodes=20) for seed in range(2)]
    groups = {"theirs": LOGS, "ours": runs}
    table = td2048.load_runs(groups=groups)
    assert table["label"].tolist() == ["theirs"] * 3 + ["ours"] * 2
    assert td2048.load_runs("results", groups={"one": runs[0]})["label"].tolist() == [
        "one",
        "pattern=0123+45a",
    ]
    assert statistics.rank(table)["seeds"].tolist() == [2, 3]
    train("results", alpha=0.3, episodes=20)
    with without_figures():
        for page in (
            td2048.report(groups=groups, baseline="ours"),
            td2048.report(table, "other", baseline="ours"),
        ):
            assert pd.read_csv(page.with_name("ranking.csv"))["seeds"].tolist() == [2, 3]
            assert pd.read_csv(page.with_name("verdicts.csv"))["configuration"].tolist() == ["theirs"]


def test_unlike_seeds_get_a_warning(tmp_path):
    (tmp_path / "2.log").write_text("200 mean = 50 max = 999\n")
    runs = [train("results", alpha=alpha, episodes=20).path for alpha in (0.1, 0.2)]
    printed = call(TOOL, "report", "--group", "a", *LOGS, "--group", "b", *runs).stdout
    assert "The seeds of a differ in their length of training." in printed
    assert "The seeds of b differ in alpha." in printed


def test_bad_groups_are_refused():
    assert "0.log is in two groups, a and b" in refusal(
        TOOL, "report", "--group", "a", *LOGS, "--group", "b", "0.log"
    )
    assert "at least one log or run" in refusal(TOOL, "report", "--group", "0.log")
    assert "These have some: a" in refusal(TOOL, "report", "--group", "a", *LOGS, "--baseline", "b")
    assert "give a results folder" in refusal(TOOL, "report")


ROWS = [(seed, n, 4 * n * (3 + place)) for n in range(1, 7) for place, seed in enumerate((7, 8))]


@pytest.mark.parametrize(
    "text",
    [
        "seed,episode,score\n" + "".join("{},{},{}\n".format(*row) for row in sorted(ROWS)),
        "Run;game;points\n" + "".join("{};{};{}\n".format(*row) for row in ROWS),
        "".join("seed={} episode={} score={}\n".format(*row) for row in ROWS),
        json.dumps([dict(zip(("seed", "episode", "score"), row, strict=True)) for row in ROWS]),
    ],
    ids=["one after another", "in turns", "labelled", "json"],
)
def test_a_column_of_seeds_gives_the_seeds_of_one_configuration(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    runs = td2048.load_runs("t.csv")
    assert runs[["label", "train_games", "mean_score"]].values.tolist() == [
        ["t.csv", 6, 42],
        ["t.csv", 6, 56],
    ]
    report = Report("t.csv")
    assert report.numbers("ranking")[["configuration", "seeds", "mean_score"]].values.tolist() == [
        ["t.csv", 2, 49]
    ]
    assert " as the seed" in report.notes


def test_a_seed_for_each_game_is_no_seed_of_a_run(tmp_path):
    (tmp_path / "t.csv").write_text("seed,score\n" + "".join(f"{n},{4 * n}\n" for n in np.arange(9) ** 2))
    assert td2048.load_runs("t.csv")["train_games"].tolist() == [9]


def test_an_empty_list_of_paths_gives_an_empty_table():
    assert len(td2048.load_runs([])) == 0
    assert len(td2048.load_curves([])) == 0
