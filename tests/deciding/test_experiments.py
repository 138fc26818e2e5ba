"""The keys seeds, max_seeds, margin and tune, from the command to the report."""

import re

import pandas as pd
import pytest
from commands import RUN, TOOL, call, refusal, without_figures
from reports import Report

import td2048
from td2048.analysis import statistics
from td2048.display.runs import Display

pytestmark = pytest.mark.usefixtures("without_ray")

SMALL = ["pattern=2x4", "episodes=400", "eval.games=200", "keep_weights=false"]
KEYS = {"pattern": "2x4", "episodes": 400, "eval": {"games": 200}, "keep_weights": False}


def sweep(folder, *words, **options):
    done = call(RUN, "-m", *SMALL, *words, cwd=folder, **options)
    return " ".join(done.stdout.split())


def verdicts(folder):
    (file,) = folder.glob("results/sweeps/*/score_differences.csv")
    return pd.read_csv(file)


def test_a_count_of_seeds_is_the_same_sweep_as_their_range(tmp_path):
    sweep(tmp_path, "seeds=2", "seed=5", "hydra/launcher=basic")
    assert "0 to do, 2 done" in sweep(tmp_path, "seed=5,6")
    assert len(list(tmp_path.glob("results/sweeps/*"))) == 1
    assert td2048.sweep({}, seeds=3, seed=5, out=tmp_path / "results", **KEYS)["seed"].tolist() == [5, 6, 7]


def test_seeds_are_added_only_where_the_answer_is_open(tmp_path):
    words = [
        "alpha=0.1,0,0.09",
        "seeds=auto",
        "max_seeds=8",
        "margin=0.001",
        "baseline=alpha=0.1",
        "episodes=1500",
    ]
    assert "at least 12 and at most 24 runs" in sweep(tmp_path, *words, "dry_run=true")
    assert not (tmp_path / "results").exists()
    printed = sweep(tmp_path, *words)
    assert "Still open, 1 of 2: alpha=0.09 against alpha=0.1" in printed
    assert re.search(r"alpha=0 is \d+% worse than alpha=0.1 \(\d+ to \d+%\), on 4 seeds", printed)
    found = verdicts(tmp_path)
    assert found[["configuration", "verdict", "seeds"]].values.tolist() == [
        ["alpha=0.09", "undecided", 8],
        ["alpha=0", "lower", 4],
    ]
    assert found["seeds_needed"][0] > 8

    # More seeds on disk change nothing, for the sweep or for a later report on it.
    td2048.sweep({"alpha": [0]}, seeds=6, out=tmp_path / "more", **KEYS | {"episodes": 1500})
    for run in tmp_path.glob("more/runs/*-s[45]-*"):
        run.rename(tmp_path / "results" / "runs" / run.name)
    sweep(tmp_path, *words)
    (folder,) = tmp_path.glob("results/sweeps/*")
    call(TOOL, "report", folder, "--out", tmp_path / "again")
    for table in (verdicts(tmp_path), pd.read_csv(tmp_path / "again" / "score_differences.csv")):
        pd.testing.assert_frame_equal(table, found)


def test_a_wide_margin_ends_it_at_the_first_check(tmp_path):
    printed = sweep(tmp_path, "alpha=0.1,0.09", "seeds=auto", "margin=0.9", "baseline=alpha=0.1")
    assert "alpha=0.09 is within 90% of alpha=0.1" in printed
    assert verdicts(tmp_path)[["verdict", "seeds"]].values.tolist() == [["equivalent", 4]]


def test_tuning_compares_the_best_with_the_best_and_survives_a_stop(tmp_path, monkeypatch):
    """The idea only scales alpha down, so it loses at alpha 0.1, and tuning makes up for it."""
    (tmp_path / "slow.py").write_text("def schedule(game, progress):\n    return 1 / 16\n")
    words = [
        "idea=null,slow.py",
        "alpha=0.1,1.6",
        "tune=alpha",
        "seeds=auto",
        "max_seeds=4",
        "baseline=idea=null",
    ]
    ended = Display.ended

    def stop_at_the_fifth(display, *arguments):
        ended(display, *arguments)
        if len(list(tmp_path.glob("results/runs/*"))) == 5:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Display, "ended", stop_at_the_fifth)
        sweep(tmp_path, *words, status=130)
    (folder,) = tmp_path.glob("results/sweeps/*")
    assert "no answer yet" in Report(folder).answer
    printed = sweep(tmp_path, *words, status=None)
    assert "games, with alpha tuned for each, idea=slow.py is identical to idea=null" in printed
    assert "the largest alpha won for idea=slow.py" in printed
    report = Report(folder)
    fresh = report.numbers("runs").query("configuration == 'alpha=1.6 idea=slow.py' and seed >= 10_000")
    assert fresh["seed"].tolist() == [*range(10_000, 10_004)]
    ranking = report.numbers("ranking").set_index("configuration")
    assert ranking["mean_score"]["alpha=1.6 idea=slow.py"] == pytest.approx(fresh["mean_score"].mean())


def test_a_race_from_python_and_a_seed_that_diverges(tmp_path):
    runs = td2048.sweep({"alpha": [0.1, 0, 1000]}, seeds="auto", max_seeds=4, out=tmp_path, **KEYS)
    with without_figures():
        page = td2048.report(runs, out=tmp_path / "paper").read_text()
    assert "alpha=0.1 leads with" in page
    assert list(pd.read_csv(tmp_path / "paper" / "verdicts.csv")["verdict"]) == ["dropped", "lower"]
    assert "alpha=1000 diverged on 4 seeds. A seed that diverges counts as a score of 0." in page
    assert statistics.rank(runs).set_index("configuration")["mean_score"]["alpha=1000"] == 0


def test_a_study_can_tune_and_the_command_line_overrides_its_seeds(tmp_path):
    study = "question: Q\ngrid: {alpha: [0, 0.1]}\nseeds: auto\nmax_seeds: 6\nmargin: 0.2\ntune: alpha"
    (tmp_path / "own.yaml").write_text(study)
    assert "at least 12 and at most 18 runs" in sweep(tmp_path, "sweeps=own.yaml", "dry_run=true")
    printed = sweep(tmp_path, "sweeps=own.yaml", "seeds=2")
    assert re.search(
        r"games, with alpha tuned, alpha=0.1 has a mean score of [\d,]+, on 2 fresh seeds", printed
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("seeds=3", "add -m"),
        ("tune=alpha", "add -m"),
        ("-m seeds=0", "must be auto, or a count"),
        ("-m seeds=2,3", "cannot take several values"),
        ("-m seeds=2 seed=0,1", "seed has several values"),
        ("-m seeds=auto", "at least two configurations"),
        ("-m seeds=2 seed=9223372036854775807", "too large"),
        ("-m alpha=0.1,0.2 tune=alpha,lam", "tune=lam is not a key that varies"),
        ("-m alpha=0.1,0.2 tune=alpha baseline=alpha=0.1", "which tune is to choose"),
        ("-m alpha=0.1,0.2 seeds=auto eval.games=0", "eval.games must be at least 1"),
        ("-m pattern=0 board=2x2,2x3 seeds=auto", "different boards"),
        ("-m alpha=0.1,0.2 seeds=auto hydra/launcher=joblib", "own launcher"),
        ("-m seeds=2 hydra/sweeper=basic", "another sweeper"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, words, cause):
    assert cause in refusal(RUN, *words.split(), cwd=tmp_path)
    assert not list(tmp_path.glob("results/runs/*"))


@pytest.mark.parametrize(
    ("words", "warns"),
    [
        ("schedule=halve", True),
        ("tc_after=2k", True),
        ("schedule=steps", True),
        ("eval.every=2k", True),
        ("tc_after=999", False),
    ],
)
def test_a_setting_that_never_acts_gets_a_warning(tmp_path, words, warns):
    done = call(RUN, words, "episodes=1k", "dry_run=true", cwd=tmp_path)
    assert ("never acts with episodes=1000" in done.stderr) == warns


def test_like_is_compared_with_like_and_labels_keep_every_run(tmp_path):
    (tmp_path / "same.py").write_text("def schedule(game, progress, factor=1):\n    return factor\n")
    printed = sweep(tmp_path, "idea=null,same.py", "alpha=0.01,0.1", "baseline=idea=null")
    assert "run the sweep with tune=alpha" in printed
    assert verdicts(tmp_path)[["configuration", "baseline", "verdict"]].values.tolist() == [
        [f"alpha={alpha} idea=same.py", f"alpha={alpha} idea=null", "identical"] for alpha in (0.01, 0.1)
    ]
    runs = td2048.load_runs(tmp_path / "results")
    assert statistics.compare(runs, "idea=null")["difference"].tolist() == [0, 0]
    assert (
        statistics.compare(runs[runs["label"] != "alpha=0.1 idea=null"], "idea=null")["baseline"].nunique()
        == 1
    )
    table = runs.pivot_table("mean_score", index="alpha", columns="idea_label")
    assert list(table.columns) == ["no idea", "same.py factor=1"]
    runs.loc[runs["label"] == "alpha=0.1 idea=null", "mean_score"] = None  # As if it had not finished.
    found = statistics.compare(runs, "idea=null")["verdict"].tolist()
    assert found == ["identical", "no finished baseline shares its other keys"]
