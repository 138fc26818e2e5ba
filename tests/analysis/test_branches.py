"""Runs that go on from the same trained networks, through phases or through init."""

import dataclasses
import os

import pandas as pd
import pytest
from commands import TOOL, call, not_on_windows, without_figures
from made_up import by_seed
from reports import Report
from scipy import stats

import td2048
from td2048.analysis import plots, statistics
from td2048.deciding.sequential import Stopping
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record, write_record

pytestmark = pytest.mark.usefixtures("without_ray")

KEYS = {"pattern": "2x4", "eval.games": 2000}
BRANCHES = {"phase2.alpha": [0.001, 0.002]}


def paired_interval(runs, key):
    base, other = (own["mean_score"].to_numpy() for _, own in runs.groupby(key))
    return list(stats.ttest_rel(other, base).confidence_interval())


@pytest.fixture(scope="module")
def parents(tmp_path_factory):
    """They are so optimistic that their seeds differ far more than their test games do."""
    out = tmp_path_factory.mktemp("parents")
    return [td2048.train(pattern="2x4", v_init=5000, episodes=300, seed=seed, out=out) for seed in range(3)]


def test_branches_of_one_trunk_are_compared_seed_by_seed(tmp_path):
    runs = td2048.sweep(
        {"phase2.alpha": [0.0, 0.2], "alpha": [0.1, 0.05]},
        **KEYS,
        episodes=60,
        phase2={"episodes": 60},
        seeds=4,
        out=tmp_path,
    )
    same_trunk = runs[runs["alpha"] == 0.1]
    (row,) = statistics.compare(same_trunk, "phase2.alpha=0").itertuples()
    assert [row.low, row.high] == pytest.approx(paired_interval(same_trunk, "phase2.alpha"))

    other_trunks = runs[runs["phase2.alpha"] == 0.2]
    (row,) = statistics.compare(other_trunks, "alpha=0.05").itertuples()
    base, other = (own["mean_score"] for _, own in other_trunks.groupby("alpha"))
    half = stats.t.ppf(0.975, 3) * (base.sem() ** 2 + other.sem() ** 2) ** 0.5
    assert [row.low, row.high] == pytest.approx(
        [other.mean() - base.mean() + sign * half for sign in (-1, 1)]
    )

    bands = statistics.curve_bands(same_trunk, td2048.load_curves(same_trunk["path"], block=20))
    assert bands[["phase", "phase_start"]].values.tolist()[:6] == 3 * [[1, 0]] + 3 * [[2, 60]]
    lines = plots.plot_curves(bands).axes[0].lines
    assert [line.get_xdata().tolist() for line in lines if line.get_markerfacecolor() == "white"] == [
        [60],
        [60],
    ]


def test_a_paired_check_has_the_worked_interval():
    """The differences are 10, 11, 10 and 11, and t(3, 1 - 0.00625 / 10) is 12.0."""
    verdict = Stopping(32, 0.05).compare(
        by_seed([110, 113, 108, 112], True), by_seed([100, 102, 98, 101], True), 5
    )
    half = stats.t.ppf(1 - 0.00625 / 10, 3) * stats.sem([10, 11, 10, 11])
    assert (verdict.verdict, *verdict.interval[1:]) == (
        "higher",
        pytest.approx(10.5 - half),
        pytest.approx(10.5 + half),
    )


def test_seeds_auto_pairs_branches_and_its_report_agrees(tmp_path, capsys):
    keys = {"episodes": 100, "phase2.episodes": 10, "seeds": "auto", "max_seeds": 4, "keep_weights": False}
    runs = td2048.sweep(BRANCHES, **KEYS, **keys, baseline="phase2.alpha=0.001", out=tmp_path)
    assert "That takes 12 phases" in capsys.readouterr().err
    assert len(os.listdir(tmp_path / "runs")) == 8
    with without_figures():
        td2048.report(runs, tmp_path / "paper")
    (row,) = pd.read_csv(tmp_path / "paper" / "score_differences.csv").itertuples()
    assert [row.low, row.high] == pytest.approx(paired_interval(runs, "phase2.alpha"))


@not_on_windows("Only an administrator can make a symbolic link there")
@pytest.mark.parametrize("stores_parents", [True, False], ids=["format 3", "format 2"])
def test_a_chain_of_inits_makes_seeds_of_one_configuration(tmp_path, parents, stores_parents):
    for seed, parent in enumerate(parents):
        (link := tmp_path / f"start{seed}").symlink_to(parent.path)
        for alpha in (0.0, 0.2):
            run = RunFolder(
                td2048.train(**KEYS, init=link, alpha=alpha, episodes=100, seed=seed, out=tmp_path).path
            )
            if not stores_parents:
                record = read_record(run)
                settings = record.settings | {"init": str(link)}
                write_record(run, dataclasses.replace(record, parent=None, settings=settings))
    runs = td2048.load_runs(tmp_path)
    assert runs["label"].value_counts().to_dict() == {"alpha=0": 3, "alpha=0.2": 3}
    (row,) = statistics.compare(runs, "alpha=0").itertuples()
    assert [row.low, row.high] == pytest.approx(paired_interval(runs, "alpha"))

    report = Report([tmp_path, *parents], baseline=["init=2x4-afterstate-a0.1-300-v_init5000", "alpha=0"])
    assert "had been trained for 300 games before" in report.caption("ranking")
    assert "start from only" not in report.notes
    curves = Report(tmp_path).figures["curves"]
    assert {line.get_xdata()[-1] for line in curves.axes[0].lines if len(line.get_xdata()) > 1} == {400}


def test_seeds_that_share_one_parent_are_flagged(tmp_path, parents):
    td2048.sweep({"alpha": [0.1, 0.2]}, pattern="2x4", episodes=10, init=parents[0], seeds=3, out=tmp_path)
    printed = " ".join(call(TOOL, "report", tmp_path, cwd=tmp_path).stdout.split())
    assert "The 3 seeds of each configuration start from only 1 trained network" in printed
    assert "seed by seed" not in printed


@pytest.mark.filterwarnings("error")
def test_the_wide_table_of_nine_phases_gives_no_warning(tmp_path):
    phases = {f"phase{number}.episodes": 1 for number in range(2, 10)}
    keys = {"pattern": "01", "episodes": 1, "eval.games": 2, "out": tmp_path, **phases}
    runs = [td2048.train(**keys, **{"phase9.downgrade": tile}) for tile in (None, 64)]
    assert td2048.load_runs(runs)["label"].tolist() == ["phase9.downgrade=null", "phase9.downgrade=64"]
    with without_figures():
        assert td2048.report(runs, out=tmp_path / "report", baseline="phase9.downgrade=null").exists()
