"""Results folders as each format wrote them. They must open in every later release: never rewrite one."""

import shutil

import pandas as pd
import pytest
from commands import CHECKOUT, TOOL, call, fingerprint, without_figures
from reports import Report

import td2048
from td2048.analysis import statistics

KEYS = {"pattern": ["01", "15"], "mode": "state", "optimizer": "tc", "alpha": 1, "eval": {"games": 5}}


@pytest.fixture(params=sorted((CHECKOUT / "tests" / "stored").iterdir()), ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "results")


def test_a_stored_sweep_opens(stored):
    (sweep,) = stored.glob("sweeps/*")
    (run,) = td2048.load_runs(sweep).itertuples()
    assert (run.status, run.optimizer, run.mean_score) == ("finished", "tc", 6294.4)
    assert td2048.load_curves(sweep)[["episode", "moves"]].to_numpy().tolist() == [[30, 8204]]
    assert td2048.train(**KEYS, episodes=30, out=stored).name == run.name


def test_a_stored_run_plays_and_goes_on_like_a_new_one(stored, tmp_path, capsys):
    board = [[2, 4, 8, 16], [0, 2, 0, 0], [0, 0, 0, 0], [0, 0, 0, 4]]
    (old,), new = stored.glob("runs/*"), td2048.train(**KEYS, episodes=30, out=tmp_path / "short")
    assert td2048.load_network(old).value(board) == td2048.load_network(new).value(board) != 0

    continued = td2048.train(**KEYS, episodes=60, out=stored)
    assert "after 30 games" in capsys.readouterr().err
    assert fingerprint(continued.path) == fingerprint(td2048.train(**KEYS, episodes=60, out=tmp_path).path)


def test_stored_phases_open_and_serve_a_new_branch(tmp_path):
    out = shutil.copytree(CHECKOUT / "tests" / "released" / "phases_in_format_3", tmp_path / "results")
    (run,) = td2048.load_runs(out).to_dict("records")
    assert (run["optimizer"], run["phase2.optimizer"], run["train_games"]) == ("td", "tc", 30)
    assert td2048.load_curves(out)[["episode", "phase"]].to_numpy().tolist() == [[20, 1], [30, 2]]

    keys = KEYS | {"optimizer": "td", "alpha": 0.1, "episodes": 20, "phase2": {"lam": 0.5, "episodes": 5}}
    branch = td2048.train(**keys, out=out)
    assert len(list(out.glob("runs/*"))) == 3
    assert fingerprint(branch.path) == fingerprint(td2048.train(**keys, out=tmp_path).path)


def test_a_stored_tuning_keeps_its_verdict_and_goes_on(tmp_path, without_ray):
    out = shutil.copytree(CHECKOUT / "tests" / "released" / "tuned_in_format_3", tmp_path / "results")
    (sweep,) = out.glob("sweeps/*")
    answer = Report(sweep).answer
    assert answer.endswith("too wide to say anything, on 2 fresh seeds. About 5 seeds would settle it.")
    keys = {"board": "2x3", "pattern": "0123", "episodes": 200, "eval.games": 200, "keep_weights": False}
    grid = {"lam": [0, 1], "alpha": [0, 0.2]}
    runs = td2048.sweep(grid, **keys, tune="alpha", seeds="auto", max_seeds=2, baseline="lam=0", out=out)
    assert (Report(runs).answer, len(list(out.glob("runs/*")))) == (answer, 12)


def test_a_stored_sweep_of_a_recipe_keeps_its_verdict_and_says_what_was_run(tmp_path):
    out = shutil.copytree(CHECKOUT / "tests" / "released" / "recipe_in_format_4", tmp_path / "results")
    (sweep,) = out.glob("sweeps/*")
    report = Report(sweep)
    assert (
        "phase2.idea=mine.py cannot be told from phase2.idea=null: the difference is -27 to +6%"
        in report.answer
    )
    assert "Held fixed: recipe=r, alpha=0.3, moves=3000, phase2.alpha=0.2," in report.caption("ranking")
    for place in (sweep, out):
        with without_figures():
            paper = td2048.report(place, tmp_path / "paper").parent
        assert not [file for file in paper.iterdir() if b"someone" in file.read_bytes()]
    assert "4 the same" in call(TOOL, "verify", sweep, "--trust-ideas", "--workers", 1).stdout


def test_a_stored_search_for_tuples_still_compares_its_winner_with_its_control():
    (sweep,) = (CHECKOUT / "tests" / "released" / "select_in_format_4").glob("sweeps/*")
    report = Report(sweep)
    (verdict,) = report.numbers("verdicts").itertuples()
    assert report.answer.startswith(f"The search chose {verdict.baseline}. ")
    assert f"The control is {verdict.configuration}," in report.answer
    assert (verdict.seeds, len(report.numbers("heats"))) == (2, 3)


def test_a_table_that_the_first_release_saved_is_still_ranked():
    runs = pd.read_csv(CHECKOUT / "docs" / "reproductions" / "szubert2014_large_runs.csv")
    assert "id" not in runs
    assert statistics.rank(runs)[["seeds", "mean_score"]].values.tolist() == [
        [2, pytest.approx(runs["mean_score"].mean())]
    ]
