"""An ablation with named arms, from its study to its sentence, its tables and its figures."""

import itertools
import textwrap
from pathlib import Path

import pandas as pd
import pytest
from commands import RUN, TOOL, call, refusal
from hypothesis import given
from hypothesis import strategies as st
from reports import Report, printed_report

import td2048
from td2048.analysis import statistics
from td2048.config.conditions import matches, parse_conditions

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "without_ray")

KEYS = {"board": "2x3", "pattern": "012+345", "episodes": 300, "eval.games": 100}
STUDY = """
question: What matters?
settings: {board: 2x3, pattern: 012+345, episodes: 300, eval.games: 200, alpha: 0.2, keep_weights: false}
grid:
  arm:
    Full recipe:
    No learning, at all: {alpha: 0}
    One large tuple: {pattern: "012345", alpha: 0.2, lam: 0.5, episodes: 12000}
    λ = 0.01 ${x}: {lam: 0.01}
  eval.depth: [1, 2]
seeds: 8
baseline: Full recipe
"""
ARMS = ["Full recipe", "No learning, at all", "One large tuple", "λ = 0.01 ${x}"]


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arms")
    (folder / "study.yaml").write_text(STUDY, encoding="utf-8")
    printed = call(RUN, "sweeps=study.yaml", "name=ablation", "hydra/launcher=basic", cwd=folder).stdout
    assert printed.count("going on from") == 32  # Each network is trained once for its two depths.
    assert not list(folder.glob("results/runs/*/*.npz"))
    return folder / "results" / "sweeps" / "ablation"


def test_names_stand_for_the_keys_in_every_table_and_sentence(sweep):
    report = Report(sweep)
    header, *rows = report.cells("grid")
    assert header == ["arm", "eval.depth=1", "eval.depth=2"] and [row[0] for row in rows] == ARMS
    verdicts = report.numbers("verdicts").set_index("configuration")
    assert verdicts["baseline"]["One large tuple eval.depth=2"] == "Full recipe eval.depth=2"
    better, worse = report.headline.split("Worse:")
    assert "One large tuple" in better and "No learning, at all" in worse and "0.01" not in better
    assert len(textwrap.wrap(report.headline, 80)) <= 3
    assert report.cells("arms")[2] == ["No learning, at all", "alpha=0"]
    for needed in (
        "alpha=0.2",
        "pattern=012+345",
        "at all (alpha=0);",
        "Seeds 0 to 7",
        f"td2048 {td2048.__version__}",
    ):
        assert needed in report.caption("grid")


def test_the_first_figure_has_the_differences_and_arms_get_no_effects(sweep):
    report = Report(sweep, where="eval.depth=1", width=3.3)
    assert next(iter(report.figures)) == "differences" and not {"effects", "heat_map"} & report.figures.keys()
    (axes,) = report.figures["differences"].axes
    verdicts = report.numbers("verdicts").sort_values("difference", ascending=False)
    assert [text.get_text().replace("\n", " ") for text in axes.get_yticklabels()] == list(
        verdicts["configuration"]
    )
    whole = report.numbers("ranking").set_index("configuration")["mean_score"]["Full recipe"]
    drawn = [lines.get_segments()[0][:, 0].tolist() for lines in axes.collections]
    assert drawn == [
        pytest.approx(bounds) for bounds in (100 * verdicts[["low", "high"]] / whole).values.tolist()
    ]


def test_an_arm_is_picked_by_its_name(sweep):
    out = sweep.parents[1]
    for where in (["No learning, at all"], ["arm=No learning, at all"], ["No", "learning,", "at", "all"]):
        lines = call(TOOL, "status", out, "--runs", "--where", *where, "seed<2").stdout.splitlines()[1:-1]
        assert len(lines) == 4 and all("alpha=0 " in line for line in lines)
    ranking = Report(out, where="Full recipe,One large tuple eval.depth>=2").numbers("ranking")
    assert list(ranking["configuration"]) == ["One large tuple", "Full recipe"]
    other = Report(sweep, baseline="One large tuple").numbers("verdicts")
    assert set(other["baseline"]) == {"One large tuple eval.depth=1", "One large tuple eval.depth=2"}
    assert "nor one of the arms: Full recipe;" in refusal(TOOL, "report", sweep, "--where", "Ful recipe")
    assert len(Report(sweep, where="One large tuple").numbers("ranking")) == 2  # Its baseline is gone.


def test_arms_in_python_are_no_part_of_an_identity():
    arms = {"Plain": {}, "Slow": {"alpha": 0.01}}
    runs = td2048.sweep({"variant": arms, "test": {"Greedy": {}, "Deep": {"eval": {"depth": 2}}}}, **KEYS)
    assert list(runs["label"]) == ["Plain Greedy", "Plain Deep", "Slow Greedy", "Slow Deep"]
    assert runs["path"][2] == str(td2048.train(alpha=0.01, **KEYS).path)
    assert statistics.rank(runs).set_index("configuration")["alpha"]["Slow Deep"] == 0.01
    assert list(statistics.compare(runs, "Plain").sort_values("baseline")["baseline"]) == [
        "Plain Deep",
        "Plain Greedy",
    ]


@pytest.mark.parametrize(
    "keys",
    [
        {"seeds": "auto", "max_seeds": 4},
        {"seeds": 2, "tune": "alpha"},
        {"seeds": 2, "tune": "alpha", "trials": 2},
    ],
)
def test_arms_in_an_experiment(keys):
    grid = {"arm": {"Plain TD": {}, "With lambda": {"lam": 0.5}}, "alpha": [0.1, 0.2]}
    td2048.sweep(grid, baseline="Plain TD", name="tuned", **KEYS, **keys)
    for path in ("tuned", "results")[: 1 if "trials" in keys else 2]:
        report = Report(path)
        assert "With lambda" in report.answer and "lam=" not in report.answer
        assert all(name.startswith("Plain TD") for name in report.numbers("verdicts")["baseline"])


def test_an_arm_beside_several_recipes():
    runs = td2048.sweep(
        {"arm": {"All": {}, "None late": {"late_starts": 0}}, "recipe": ["quick", "wins"]},
        pattern="01",
        moves="3k",
        eval={"games": 5},
    )
    assert "late_starts=0.8" not in Report(runs, where="recipe=quick").caption("ranking")  # It was not typed.
    found = Report(runs).numbers("verdicts").set_index("configuration")["baseline"].to_dict()
    assert found == {f"None late recipe={name}": f"All recipe={name}" for name in ("quick", "wins")}


def test_a_list_without_names_is_labelled_by_what_each_arm_changes():
    arms = [
        {"lam": 0.5},
        {"lam": 0, "alpha": 0.3},
        {"lam": 0.5, "alpha": 0.3},
        {"lam": 0.5, "alpha": 0.3, "restart": True},
    ]
    runs = td2048.sweep({"arm": arms}, baseline="lam=0.5 alpha=0.3 restart=false", **KEYS)
    assert list(runs["label"]) == ["alpha=0.1", "lam=0", "alpha=0.3 lam=0.5", "restart=true"]
    assert len(Report(runs, where="alpha=0.3").numbers("ranking")) == 3  # Such a word is still a condition.
    assert list(td2048.sweep({"arm": [{}, {"lam": 0.5}]}, **KEYS)["label"]) == ["baseline", "lam=0.5"]


def test_an_arm_whose_name_would_be_untrue_is_left_out():
    Path("study.yaml").write_text(STUDY, encoding="utf-8")
    done = call(RUN, "sweeps=study.yaml", "alpha=0.3", "dry_run=true")
    assert "No learning" not in done.stdout and "No learning, at all is left out" in done.stderr
    assert "replaces alpha in the arm One large tuple" in done.stderr
    Path("study.yaml").write_text(STUDY.replace("lam: 0.01", "lam: 0"), encoding="utf-8")
    assert "gives the same run as Full recipe" in call(RUN, "sweeps=study.yaml", "dry_run=true").stderr


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ("{arm: {A: {}, B: 3}}", "must give the arm B its keys"),
        ("{arm: {On: {}, B: {lam: 1}}}", "put that name in quotes"),
        ("{arm: {A: {}, B: {seed: 1}}}", "belongs to the whole sweep"),
        ("{arm: {A: {}, B: {lamb: 1}}}", "Did you mean lam"),
        ("{arm: {A: {}, B: {lam: 1}}, lam: [0, 0.5]}", "by the arm B and by another axis"),
        ("{one: {A: {}, B: {lam: 1}}, two: {A: {}, C: {alpha: 1}}}", "two axes have an arm with the name A"),
        ("{arm: {A: {}, B: {lam: 1}}}\nbaseline: C", "nor one of the arms: A; B"),
    ],
)
def test_bad_arms_are_refused(grid, cause):
    Path("study.yaml").write_text(f"question: Q\ngrid: {grid}\n")
    assert cause in refusal(RUN, "sweeps=study.yaml")
    assert not Path("results").exists()


@given(
    st.lists(
        st.text("ab ,.(=<", min_size=1, max_size=6).map(lambda name: " ".join(name.split())).filter(bool),
        min_size=1,
        max_size=4,
        unique=True,
    )
)
def test_any_name_picks_its_own_arm_and_no_other(names):
    runs = [{"arm": name, "mode": "state", "alpha": 0.1} for name in names]
    for name in names:
        conditions = parse_conditions([*f"arm={name}".split(), "alpha<1"], runs)
        assert [run["arm"] for run in runs if matches(run, conditions)] == [name]


def test_where_takes_bounds():
    td2048.sweep({"alpha": [0.1, 0.2, 0.3, 0.4]}, **KEYS)
    for where, kept in {
        "alpha<0.3": [0.1, 0.2],
        "alpha>0.1 alpha<=0.3 episodes<1k": [0.2, 0.3],
        "alpha>=0.3 alpha=0.1,0.4": [0.4],
    }.items():
        assert sorted(Report("results", where=where).numbers("runs")["alpha"]) == kept
    assert "must end in a number" in refusal(TOOL, "report", "results", "--where", "alpha<low")


def test_keys_that_change_together_get_no_effects():
    for alpha, lam in ((0.1, 0), (0.2, 0.5), (0.3, 0.7)):
        td2048.train(alpha=alpha, lam=lam, **KEYS)
    assert not {"effects", "heat_map"} & Report("results").figures.keys()


def test_the_terminal_never_splits_a_word_and_one_cause_is_one_line():
    long = "Without-any-of-the-" + "very-" * 12 + "large-tuples"
    arms = {"Plain": {}, long: {"lam": 0.5}, "Too fast": {"alpha": 1000}, "Far too fast": {"alpha": 9000}}
    td2048.sweep({"arm": arms}, seeds=3, name="words", **KEYS)
    printed = printed_report("words")
    assert all(word.strip(";.,") == long for word in printed.split() if "very" in word) and long in printed
    ((count, status, _, cause),) = Report("words").cells("problems")[1:]
    assert (count, status, "diverged" in cause) == ("6", "failed", True)
    assert "records of 6 runs that diverged: that is a result" in call(TOOL, "clean", "--failed").stdout


@pytest.mark.parametrize("width", [None, 3.3])
def test_legends_leave_room_for_the_plot_and_ticks_do_not_collide(width):
    arms = {f"An arm with a rather long name, number {n}": {"lam": n / 40} for n in range(16)}
    td2048.sweep({"arm": arms}, name="many", **KEYS | {"phase2.episodes": 50})
    td2048.sweep({"alpha": [0.00125, 0.0025, 0.00375, 0.005, 0.00625, 0.0075, 0.8]}, name="close", **KEYS)
    figures = [Report("many", width=width).figures["curves"], Report("close", width=width).figures["effects"]]
    for figure in figures:
        figure.draw_without_rendering()
        plots = [axes.get_window_extent() for axes in figure.axes]
        for legend in figure.legends:
            assert legend.get_window_extent().height <= max(box.y1 for box in plots) - min(
                box.y0 for box in plots
            )
        for axes in figure.axes:
            texts = [text for text in axes.get_xticklabels() if text.get_visible() and text.get_text()]
            for left, right in itertools.pairwise(text.get_window_extent() for text in texts):
                assert left.x1 <= right.x0 or (texts[0].get_rotation() and right.x1 - left.x1 > 10)
    has_rings = any(
        line.get_marker() == "o" and line.get_linestyle() == "None" for line in figures[0].axes[0].lines
    )
    assert has_rings == (width is None)


def test_the_page_of_a_single_run_opens_with_its_curve():
    page = td2048.report(td2048.train(**KEYS)).read_text("utf-8")
    assert page.index('figure="curves"') < page.index("<table") and page.count('figure="curves"') == 1
    assert len(pd.read_csv("report/ranking.csv")) == 1
