"""Figures and tables as they go into a paper."""

import itertools
from collections import Counter

import pandas as pd
import pytest
from commands import TOOL, UNDER_WINE, call, refusal
from reports import Report, printed_report
from runs import train

import td2048
from td2048.analysis.figures.styles import Styles


def grid(**axes):
    cells = [dict(zip(axes, cell, strict=True)) for cell in itertools.product(*axes.values())]
    return pd.DataFrame([{**cell, "configuration": str(cell)} for cell in cells])


def test_looks_follow_the_keys_and_not_the_rank():
    cells = grid(mode=["afterstate", "state"], alpha=[0.1, 0.2, 0.3, 0.4], lam=[0, 0.5, 1])
    styles = Styles(cells)
    drawn = cells.join(pd.DataFrame([styles.of[name] for name in cells["configuration"]]))
    assert drawn.groupby("alpha")["color"].nunique().tolist() == [1] * 4 == [1] * drawn["color"].nunique()
    assert drawn.groupby("mode")["linestyle"].unique().map(list).tolist() == [["-"], ["--"]]
    assert styles.panels == ["lam=0", "lam=0.5", "lam=1"]
    assert Styles(cells[::-1]).of == styles.of


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    for pattern, alpha in itertools.product(["0123+4567+89ab+cdef+0145+1256", "0123"], [0.1, 0.05, 0.025]):
        train(out, pattern=pattern, alpha=alpha)
    return out


@pytest.fixture(scope="module")
def report(results):
    return Report(results)


def test_two_keys_give_one_down_and_one_across(report):
    header, *rows = report.cells("grid")
    assert (header[0], [row[0] for row in rows]) == ("alpha", ["0.025", "0.05", "0.1"])
    score = report.numbers("runs").query("configuration == 'pattern=0123 alpha=0.05'")["mean_score"].item()
    assert rows[1][header.index("pattern=0123")].startswith(f"{score:,.0f} ± ")


def test_tables_say_what_is_behind_them_and_fit_a_terminal(results, report):
    for name in report.tables:
        assert all(word in report.files[f"{name}.tex"] for word in ("seed", "training", "test"))
        assert "has 1 seed, and each seed 450 training games and 30 test games" in report.caption(name)
    assert "8192" not in report.cells("ranking")[0]
    assert max(map(len, printed_report(results).splitlines())) <= 80


@pytest.mark.parametrize(
    ("x", "column"), [("games", "train_games"), ("moves", "train_moves"), ("seconds", "train_seconds")]
)
def test_a_short_run_makes_a_curve_along_any_axis(tmp_path, x, column):
    run = train(tmp_path, episodes=2000)
    line = Report(run, x=x).figures["curves"].axes[0].lines[0].get_xdata()
    # A run's seconds also count the writing of its last games to the log.
    end = pytest.approx(td2048.load_runs(run)[column].item(), abs=0.1 if UNDER_WINE else 0.01)
    assert (len(line), line[-1]) == (20, end)
    assert len(td2048.load_curves(run)) == 2


def test_a_configuration_has_one_colour_in_every_figure(report):
    in_curves, in_ranking = (
        Counter(line.get_color() for line in report.figures[name].axes[0].lines)
        for name in ("curves", "ranking")
    )
    assert in_curves == in_ranking and sorted(in_curves.values()) == [2, 2, 2]


def test_a_paper_gets_its_width_its_names_and_whole_captions(tmp_path):
    for alpha, depth in itertools.product([0.1, 0.15], [1, 2]):
        train(tmp_path, alpha=alpha, lam=0.5, **{"eval.depth": depth, "eval.games": 2})
    curves = Report(tmp_path).figures["curves"]
    assert len(curves.axes[0].lines) == 2  # The two depths share a curve.
    call(
        TOOL,
        "report",
        tmp_path,
        "--out",
        tmp_path / "paper",
        "--width",
        "3.3",
        "--label",
        "alpha=0.1",
        "Slow",
        figures=True,
    )
    for figure in tmp_path.glob("paper/*.png"):
        assert 'width="237.6pt"' in figure.with_suffix(".svg").read_text()
    assert "Slow" in (tmp_path / "paper" / "curves.svg").read_text()
    table = (tmp_path / "paper" / "ranking.tex").read_text()
    assert all(
        words in table for words in ("Slow eval.depth=2", "alpha=0.15", "is half the width", "lam=0.5")
    )
    assert "no configuration's label has it" in refusal(
        TOOL, "report", tmp_path, "--label", "alpha=0.2", "Fast"
    )
    assert "--width" in refusal(TOOL, "report", tmp_path, "--width", "0")
