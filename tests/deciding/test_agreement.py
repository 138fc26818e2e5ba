"""However a sweep is asked for, and whenever its report is made, it has the same notes and verdicts."""

import contextlib
import io
import itertools
import shutil
import tempfile
from pathlib import Path

import pytest
from commands import RUN, TOOL, call
from hypothesis import given, settings
from hypothesis import strategies as st
from reports import Report, printed_report

import td2048
from td2048.config.schema import format_value

pytestmark = pytest.mark.usefixtures("without_ray")

SHARED = {"board": "2x3", "pattern": "012+0134", "episodes": 40, "eval.games": 20}
# Each has keys beside the grid, and its axes. The first axis may be the baseline, and the last may be tuned.
PARTS = [
    ({"update": "forward", "horizon": 3}, {"lam": [0.0, 0.5]}),
    ({"update": "forward"}, {"horizon": [2, 3], "lam": [0.0, 0.5]}),
    ({}, {"tc_after": [None, 10], "tc_alpha": [0.5, 0.8]}),
    ({"downgrade_gap": 8}, {"downgrade": [None, 32]}),
    ({"phase2.episodes": 10, "phase2.horizon": 2}, {"phase2.alpha": [0.0, 0.3]}),
    ({"phase2.episodes": 10}, {"tc_alpha": [0.5, 0.8], "phase2.tc_after": [None, 5]}),
]
ALPHAS = [[0.1, 0.3], [0.2, 1000.0]]  # The last diverges.


@st.composite
def requests(draw):
    keys, axes = draw(st.sampled_from(PARTS))
    axes = {**axes, "alpha": draw(st.sampled_from(ALPHAS))}
    first, *others = axes
    keys = SHARED | keys | draw(st.sampled_from([{"seeds": 2}, {"seeds": "auto", "max_seeds": 2}]))
    if draw(st.booleans()):
        keys["baseline"] = f"{first}={format_value(axes[first][0])}"
    if tuned := draw(st.sampled_from([None, *others])):
        keys["tune"] = tuned
    return axes, keys


def notes_in(text):
    return [line for line in text.splitlines() if line.startswith(("note:", "warning:"))]


def conclusions(report):
    tables = {name: report.cells(name) for name in report.tables if name != "problems"}
    if "costs" in tables:  # Its last column has the seconds, which differ between equal runs.
        tables["costs"] = [row[:-1] for row in tables["costs"]]
    return report.answer, report.notes, tables


def baselines(report):
    if not any(name.endswith("_differences") for name in report.tables):
        return set()
    verdicts = report.numbers("verdicts").dropna(subset="baseline")
    return set(zip(verdicts["configuration"], verdicts["baseline"], strict=True))


def lose(run, how):
    shutil.rmtree(run) if how == "deleted" else (run / "run.json").write_text("{")


@settings(max_examples=8)
@given(requests(), st.sampled_from(["deleted", "damaged"]), st.integers(0, 100), st.booleans())
def test_the_command_line_python_and_a_later_report_agree(request, how, choice, loses_all_seeds):
    axes, keys = request
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        words = [f"{name}={','.join(map(format_value, values))}" for name, values in axes.items()]
        words += [f"{name}={format_value(value)}" for name, value in keys.items()]
        typed = call(RUN, "-m", *words, "out=typed", status=None)
        with contextlib.redirect_stderr(io.StringIO()) as errors:
            try:
                runs = td2048.sweep(axes, **keys, out="called")
            except td2048.InputError as error:
                assert typed.stderr == f"error: {error}\n"
                return
        assert notes_in(errors.getvalue()) == notes_in(typed.stderr)
        (sweep,), (called,) = Path("typed").glob("sweeps/*"), Path("called").glob("sweeps/*")
        later = Report(sweep)
        assert sweep.name == called.name
        assert printed_report(sweep) in typed.stdout
        assert conclusions(Report(runs)) == conclusions(later)
        assert "no answer yet" not in later.answer

        lost = runs.iloc[[choice % len(runs)]]
        lost = runs[runs["label"] == lost["label"].item()] if loses_all_seeds else lost
        for out, name in itertools.product(("typed", "called"), lost["name"]):
            lose(Path(out, "runs", name), how)
        harmed = Report(sweep)
        assert conclusions(Report(td2048.load_runs(called))) == conclusions(harmed)
        assert set(lost["name"]) <= set(harmed.numbers("problems")["name"])
        if "baseline" in keys:  # A loss never gives another baseline.
            assert baselines(harmed) <= baselines(later)

        before = [conclusions(Report(place)) for place in (sweep, "typed")]
        call(TOOL, "clean", "typed", "--weights", "--checkpoints", "--failed", "--yes")
        assert [conclusions(Report(place)) for place in (sweep, "typed")] == before
