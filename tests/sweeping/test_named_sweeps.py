"""Naming a sweep, finding it again among others, changing it, and handing it on."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest
from commands import CHECKOUT, RUN, TOOL, call, contents, refusal, small_sweep, without_figures
from reports import Report, printed_report

import td2048
from td2048.display.progress import Progress
from td2048.display.time_left import TimeLeft

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "without_ray")

KEYS = {"board": "2x3", "pattern": "012+345", "episodes": 100, "eval.games": 50}


def status(*words):
    return call(TOOL, "status", *words).stdout.splitlines()


def stored(name):
    return json.loads(Path("results/sweeps", name, "sweep.json").read_text())


def test_another_grid_with_the_same_name_changes_the_sweep():
    small_sweep("alpha=0.1,0.2,0.3 name=rates")
    first, before = stored("rates"), contents(Path("results/runs"))
    small_sweep("alpha=0.1,0.2,0.3 name=rates")
    assert stored("rates") == first
    small_sweep("alpha=0.1,0.3,0.4 name=rates")
    now = stored("rates")
    assert [path.name for path in Path("results/sweeps").iterdir()] == ["rates"]
    assert now["earlier_commands"] == [first["command"]] and now["began"] == first["began"] <= now["changed"]
    assert sorted(td2048.load_runs("rates")["alpha"]) == [0.1, 0.3, 0.4]
    assert before.items() <= contents(Path("results/runs")).items()


@pytest.mark.parametrize("name", ["../up", "a/b", ".hidden", "ends.", "x" * 61])
def test_a_name_must_suit_a_folder(name):
    assert "must be up to 60" in refusal(RUN, "-m", f"name={name}")


@pytest.mark.parametrize("named", ["", "name=array"])
def test_sweeps_that_differ_only_in_their_seeds_count_as_one(named):
    for seed in (0, 1, 2, 1):
        small_sweep(f"alpha=0.1,0.2 seed={seed} baseline=alpha=0.2 {named}")
    _, line, *_ = lines = status()
    assert len(lines) == 4 and "6 of 6" in line
    for path in ("results", line.split()[0]):
        (verdict,) = Report(path).numbers("verdicts").itertuples()
        assert (verdict.baseline, verdict.seeds) == ("alpha=0.2", 3)


def test_status_lists_sweeps_then_configurations_then_runs():
    small_sweep("alpha=0.1,0.2 seeds=2 name=rates")
    small_sweep("lam=0,0.5 alpha=0.1,900 name=traces", status=1)
    ranking = Report("rates").numbers("ranking")
    _, newest, older, *_ = status()
    assert newest.startswith("traces") and "alpha, lam" in newest and "2 of 4, 2 failed" in newest
    assert older.startswith("rates") and older.endswith(
        f"{ranking['configuration'][0]}: {ranking['mean_score'][0]:,.0f}"
    )
    lines = [line.split() for line in status("rates") if line.startswith("alpha=")]
    assert sorted(lines) == sorted(
        [row.configuration, "2", "of", "2", "100%", f"{row.mean_score:,.0f}"] for row in ranking.itertuples()
    )
    lines = status("--runs", "--where", "alpha<1")[1:-1]
    assert len({line.partition("pattern=")[2].partition(" (")[0] for line in lines}) == len(lines) == 5
    assert all(len(list(Path("results/runs").glob(line.rpartition("(")[2][:-1]))) == 1 for line in lines)
    assert "Did you mean rates?" in refusal(TOOL, "status", "rate")


def test_an_overview_does_not_announce_a_command_that_it_leaves_out():
    for name, axis in (("rates", "alpha=0.1,0.2"), ("traces", "lam=0.3,0.5")):
        keys = [axis, "pattern=2x4", "episodes=50", "eval.games=20", f"name={name}", "out=single"]
        assert "This would settle it" in " ".join(call(TOOL, "run", "-m", *keys).stdout.split())
    printed = " ".join(call(TOOL, "report", "single").stdout.split())
    assert printed.count("may be luck") == 2 and "settle" not in printed


def test_unlike_sweeps_get_an_overview_without_verdicts_across_them():
    small_sweep("alpha=0.1,0.2 seeds=2 name=rates")
    td2048.sweep({"arm": {"Plain": {}, "<b>Traces</b>": {"lam": 0.5}}}, seeds=2, name="from python", **KEYS)
    with without_figures():
        page = td2048.report("results").read_text("utf-8")
    assert page.index("from python") < page.index('href="../results/sweeps/rates/report.html"')
    assert (
        Path("report/sweeps/from python/report.html").exists() and "sweeps/from%20python/report.html" in page
    )
    assert Report("rates").headline in page and "<b>" not in page
    report = Report("results")
    assert (
        len(report.numbers("ranking")) == 3
        and len(report.numbers("runs")) == 6
        and len(report.numbers("curves"))
    )
    assert "verdicts.csv" not in report.files
    assert [row[1] for row in report.cells("ranking") if "Plain" in row[1]] == ["from python: Plain; rates"]
    assert len(Report("results", baseline="alpha=0.1 lam=0").numbers("verdicts")) == 2
    assert "alpha=0.2" in Report("results", where="lam=0").headline  # One sweep has all these.


@pytest.mark.parametrize("weights", [[], ["--weights"]])
def test_a_packed_sweep_gives_the_same_numbers_and_verifies_anywhere(tmp_path, monkeypatch, weights):
    Path("mine.py").write_text("def schedule(game, progress):\n    return 0.5\n")
    parent = td2048.train(alpha=0.3, **KEYS)
    small_sweep(f"idea=null,mine.py init={parent.path} phase2.episodes=20 seeds=2 name=paper")
    printed, before = printed_report("paper"), contents(Path("results"))
    call(TOOL, "pack", "paper", "for_ann.zip", *weights)
    assert contents(Path("results")) == before
    with zipfile.ZipFile("for_ann.zip") as archive:
        names = archive.namelist()
        assert not any(str(tmp_path).encode() in archive.read(name) for name in names)
        archive.extractall("elsewhere")
    assert (
        sum(name.endswith("run.json") for name in names) == 4 and "for_ann/sweeps/paper/report.html" in names
    )
    assert sum(name.endswith("weights.npz") for name in names) == 4 * len(weights)
    shutil.rmtree("results")
    Path("mine.py").unlink()
    monkeypatch.chdir("elsewhere")
    assert printed_report("paper") == printed and "4 of 4" in status(".")[1]
    assert "4 runs: 4 the same" in call(TOOL, "verify", "paper", "--trust-ideas").stdout


def test_a_sweep_of_an_older_format_is_listed_and_packed():
    shutil.copytree(CHECKOUT / "tests" / "released" / "recipe_in_format_4", "results")
    name = status()[1].split()[0]
    with without_figures():
        shutil.unpack_archive(td2048.pack(name, "old.zip"))
    assert printed_report("old") == printed_report("results")
    for record in Path("old").glob("runs/*/run.json"):
        assert not any(
            str(value).startswith("/") for value in json.loads(record.read_text())["config"].values()
        )
    assert "DIFFERENT" not in call(TOOL, "verify", "old", "--trust-ideas").stdout


def test_pack_refuses_what_it_cannot_do():
    small_sweep("alpha=0.1,0.2 name=rates")
    Path("mine.zip").write_text("mine")
    assert "td2048 did not write" in refusal(TOOL, "pack", "rates", "mine.zip")
    assert "must end in .zip" in refusal(TOOL, "pack", "rates", "rates.tar")
    assert "is not a sweep" in refusal(TOOL, "pack", "results", "all.zip")


def test_progress_counts_runs_and_not_phases():
    printed = small_sweep("phase2.episodes=10 phase2.alpha=0.1,0.2 seeds=2").stdout
    assert [line[:5] for line in printed.splitlines() if line.startswith("[")] == [
        "[1/4]",
        "[2/4]",
        "[3/4]",
        "[4/4]",
    ]


def test_the_time_left_follows_the_real_speed():
    now = 0
    left = TimeLeft({"short": 1, "long": 3, "last": 4}, lambda: now)
    left.note("short", Progress("training", seconds_left=10))
    assert left.seconds is None
    now = 10
    left.ended("short")
    assert left.seconds == 70  # Ten times the forecast.
    left.note("long", Progress("training", seconds_left=30))
    now = 25
    left.note("long", Progress("training", seconds_left=15))
    assert left.seconds == 55
