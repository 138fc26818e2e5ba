"""Sweeps whose verdicts are easy to get wrong: keys that depend on others, ties, and runs that are missing."""

import json
import shutil

import pandas as pd
import pytest
from commands import RUN, TOOL, call, refusal, without_figures
from reports import Report, printed_report

import td2048
from td2048.analysis import statistics
from td2048.storage.checksums import write_json

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "without_ray")

SWEEP = [*RUN, "-m", "pattern=2x4", "eval.games=50", "episodes=100"]
KEYS = {"pattern": "2x4", "eval.games": 50, "episodes": 100}


def sweep(words, status=0):
    return " ".join(call(SWEEP, *words.split(), status=status).stdout.split())


def only_sweep(tmp_path):
    (folder,) = tmp_path.glob("results/sweeps/*")
    return folder


def table(folder, name="score_differences"):
    return pd.read_csv(folder / f"{name}.csv")


@pytest.mark.parametrize(
    ("words", "shared"),
    [
        ("tc_after=20,50 tc_alpha=0.5,1 baseline=tc_after=20", "tc_alpha"),
        ("update=forward lam=0.5,0.8 horizon=2,3 baseline=lam=0.5", "horizon"),
        ("threads=2 batch=1,8 alpha=0.1,0.3 baseline=batch=1", "alpha"),
    ],
)
def test_a_key_that_acts_on_both_sides_is_shared_with_the_baseline(tmp_path, words, shared):
    sweep(words)
    rows = table(only_sweep(tmp_path)).to_dict("records")
    assert len(rows) == 2
    for row in rows:
        (word,) = (word for word in row["configuration"].split() if word.startswith(f"{shared}="))
        assert word in row["baseline"].split()


@pytest.mark.parametrize(
    "words",
    [
        "update=forward horizon=3 lam=0,0.5,0.8 tune=lam",
        "tc_alpha=0.5 tc_after=null,20,50 tune=tc_after",
        "downgrade_gap=16 downgrade=null,64,128 tune=downgrade",
        "threads=2 batch=1,4,8 tune=batch",
    ],
)
def test_a_key_that_was_reset_makes_no_side_of_its_own(tmp_path, words):
    assert "tuned, " in sweep(f"{words} seeds=2")
    assert (len(table(only_sweep(tmp_path), "ranking")), len(table(only_sweep(tmp_path), "tuning"))) == (1, 3)
    assert f"{words.split()[-3]}," in (only_sweep(tmp_path) / "ranking.md").read_text().replace("\\", "")


@pytest.mark.parametrize("asked", ["tune=tc_alpha", "seeds=auto"])
def test_values_without_effect_are_named_as_the_cause(asked):
    assert "tc_alpha has no effect here" in refusal(SWEEP, "tc_alpha=0.5,1,2", asked)


def test_an_undecided_tuning_calls_nothing_the_best():
    words = "alpha=0.3,0.3001,0.3002 seeds=auto max_seeds=4"
    for printed in (sweep(words), sweep(f"{words} tune=alpha")):
        assert "but 2 others may be over 5% better" in printed
        assert "is the best" not in printed
    assert "The tuning did not settle every choice" in sweep(f"{words} tune=alpha lam=0,0.1")


@pytest.mark.parametrize("seeds", ["seeds=4", "seeds=auto max_seeds=16"])
def test_tuning_among_values_that_do_the_same_says_so(tmp_path, seeds):
    (tmp_path / "late.py").write_text("def schedule(game, progress, start=0): return 1 - (game > start) / 2")
    printed = sweep(f"idea=late.py params.start=1000,2000,4000 tune=params.start {seeds}")
    for text in (printed, (only_sweep(tmp_path) / "report.html").read_text()):
        assert "params.start=1000 is identical to params.start=2000; params.start=4000" in text
        assert "is the best" not in text and "edge of the grid" not in text
    assert len(td2048.load_runs("results")) == 16


def test_starts_that_differ_only_in_their_seed_are_one_configuration(tmp_path):
    starts = ",".join(str(td2048.train(**KEYS, seed=seed, out="starts").path) for seed in (0, 1))
    assert "count as one" in refusal(SWEEP, f"init={starts}", "tune=init")
    assert not (tmp_path / "results").exists()
    assert "on 2 fresh seeds" in sweep(f"episodes=20 init={starts} alpha=0.1,0.3 tune=alpha")
    tuning = table(only_sweep(tmp_path), "tuning")
    assert (sorted(tuning["configuration"]), list(tuning["seeds"])) == (["alpha=0.1", "alpha=0.3"], [2, 2])


def test_the_seeds_of_a_tuning_never_stand_beside_fresh_ones(tmp_path):
    runs = td2048.sweep({"alpha": [0.1, 0.3]}, **KEYS, tune="alpha", seeds=2)
    assert Report("results").answer == Report(only_sweep(tmp_path)).answer
    fresh = runs[runs["seed"] >= 10_000]
    for each in (runs, td2048.load_runs("results"), runs[1:]):
        ranking = statistics.rank(each)
        assert (list(ranking["seeds"]), ranking["mean_score"][0]) == ([2], fresh["mean_score"].mean())
    assert list(statistics.rank(runs[runs["seed"] < 10_000])["seeds"]) == [2, 2]
    td2048.train(**KEYS, lam=0.5)
    assert "4 runs served to choose a winner" in Report("results").notes


def test_compare_gives_the_verdict_of_seeds_auto():
    runs = td2048.sweep(
        {"alpha": [0.1, 0.05]}, **KEYS, seeds="auto", max_seeds=8, margin=0, baseline="alpha=0.1"
    )
    (found,) = Report(runs).numbers("verdicts").itertuples()
    (row,) = statistics.compare(runs, "alpha=0.1").itertuples()
    assert (row.difference, row.low, row.high, row.verdict) == (
        found.difference,
        found.low,
        found.high,
        found.verdict,
    )


def test_a_table_remembers_the_baseline_of_its_sweep(tmp_path):
    runs = td2048.sweep({"alpha": [0.1, 0.02, 0.005]}, **KEYS, seeds=3, baseline="alpha=0.02")
    for each in (runs, runs[runs["seed"] < 2]):
        with without_figures():
            assert "minus that of alpha=0.02." in td2048.report(each).read_text()
    assert (tmp_path / "report" / "report.html").exists()


def test_python_gives_the_note_on_a_key_of_a_phase(capsys):
    td2048.train(**KEYS, phase2={"horizon": 3, "episodes": 5})
    printed = call(RUN, "phase2.horizon=3", "phase2.episodes=5", "dry_run=true").stderr
    assert capsys.readouterr().err == printed
    assert "phase2.horizon has no effect" in printed


def test_no_interval_is_narrower_than_the_luck_of_its_games(tmp_path):
    phases = "episodes=30 phase2.episodes=5 phase2.alpha=0,0.5 baseline=phase2.alpha=0"
    sweep(f"board=2x2 pattern=0123 eval.games=1 {phases} seeds=auto max_seeds=8")
    (row,) = table(only_sweep(tmp_path)).itertuples()
    assert (row.verdict, row.low < -10, row.high > 10) == ("undecided", True, True)


def test_trunks_that_threads_trained_apart_are_not_paired():
    # With few games, one thread might play them all, and the trunks would then be equal.
    words = "threads=2 episodes=2k keep_weights=false phase2.episodes=10 seeds=3 phase2.alpha="
    sweep(f"{words}0.1,0.2 baseline=phase2.alpha=0.1 out=together")
    assert "same trained networks" in Report("together").caption("score_differences")
    for alpha in ("0.1", "0.2"):
        sweep(words + alpha)
    report = Report("results", baseline="phase2.alpha=0.1")
    assert "same trained networks" not in report.caption("score_differences")


def test_clean_keeps_a_divergence(tmp_path):
    sweep("alpha=1.04,1.075 seeds=6", status=1)
    before = printed_report("results")
    assert "alpha=1.075 diverged on 4 seeds" in before
    call(TOOL, "clean", "--failed", "--checkpoints", "--weights", "--yes")
    assert printed_report("results") == before


@pytest.mark.parametrize("knows_keys", [True, False], ids=["format 4", "format 3"])
def test_no_other_baseline_stands_in_for_a_missing_one(tmp_path, knows_keys):
    sweep("alpha=0.01,0.4 lam=0,0.1 seeds=3 baseline=lam=0")
    for path in td2048.load_runs("results").query("alpha == 0.01 and lam == 0")["path"]:
        shutil.rmtree(path)
    if not knows_keys:
        stored = json.loads((file := only_sweep(tmp_path) / "sweep.json").read_text())
        write_json(file, {name: value for name, value in stored.items() if "keys" not in name})
    assert "has 3 runs that" in call(TOOL, "report", only_sweep(tmp_path), status=2).stderr
    call(TOOL, "report", only_sweep(tmp_path), "--force")
    found = table(only_sweep(tmp_path)).set_index("configuration")
    assert found["verdict"]["alpha=0.01 lam=0.1"] == "no finished baseline shares its other keys"
    assert found["baseline"]["alpha=0.4 lam=0.1"] == "alpha=0.4 lam=0"


def test_a_run_without_tests_is_scored_by_its_last_phase_alone():
    td2048.sweep(
        {"phase2.epsilon": [1]}, **KEYS | {"episodes": 1000, "eval.games": 0}, phase2={"episodes": 400}
    )
    (row,) = Report("results").numbers("ranking").itertuples()
    assert (row.scored_games, row.mean_score) == (400, pytest.approx(1095, rel=0.08))  # Random play.


def test_a_name_reaches_every_table(tmp_path):
    sweep("alpha=0.1,0.2 lam=0,0.5,1 seeds=2 tune=alpha baseline=lam=0")
    names = ["--label", "lam=0.5", "Half", "--label", "alpha=0.2", "Fast"]
    printed = call(TOOL, "report", only_sweep(tmp_path), "--out", "paper", *names).stdout
    tables = {file.name: file.read_text() for file in tmp_path.glob("paper/*.md")}
    assert {"grid.md", "tuning.md", "score_differences.md"} <= tables.keys()
    for text in (printed, *tables.values()):
        assert "Half" in text and "lam=0.5" not in text and "alpha=0.2" not in text


def test_a_diverged_seed_counts_beside_a_published_value(tmp_path):
    (tmp_path / "own.yaml").write_text(
        "question: Q\nsettings: {alpha: 1.075}\nseeds: 6\npublished: [{source: S, values: {mean_score: 900}}]"
    )
    sweep("sweeps=own.yaml", status=1)
    (row,) = table(only_sweep(tmp_path), "published").itertuples()
    assert (row.seeds, row.ours) == (6, pytest.approx(td2048.load_runs("results")["mean_score"].sum() / 6))
