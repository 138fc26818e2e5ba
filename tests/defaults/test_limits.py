"""A limit is checked before the work that it limits."""

import io
import json
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from commands import RUN, TOOL, call, refusal
from hypothesis import given
from hypothesis import strategies as st

import td2048
from td2048.analysis.comparing.trials import SideOfSearch
from td2048.config.ranges import ValueRange
from td2048.storage import weight_file

CHAIN = ["params.a0=x", *(f"params.a{n}='{'${params.a%d}' % (n - 1) * 10}'" for n in range(1, 9))]  # noqa: UP031


def test_a_chain_of_interpolations_is_refused():
    Path("bomb.yaml").write_text(
        "question: q\nsettings:\n" + "".join(f"  {w.replace('=', ': ')}\n" for w in CHAIN)
    )
    for words in (["sweeps=bomb.yaml"], CHAIN, [*CHAIN, "-m", "out=${params.a8}"]):
        assert "the limit is 20" in refusal(RUN, *words)
    assert "1 run" in call(RUN, "lam=${alpha}", "dry_run=true").stdout


@pytest.mark.parametrize(
    "word",
    [
        "pattern=" + "+".join(["0123"] * 10_000),
        "pattern.tuples=" + str([[0, 1, 2, 3]] * 10_000).replace(" ", ""),
        "pattern=" + "+".join(["0"] * 4000),
        "pattern=5x4" + "-0" * 4000,
    ],
    ids=["joined", "listed", "short", "taken away"],
)
def test_too_many_tuples_are_refused(word):
    assert len(refusal(RUN, word)) < 200


@pytest.mark.parametrize(
    "words",
    [
        "recipe=quick alpha=range(0.001,1,0.001) lam=range(0,1,0.05) seeds=5 dry_run=true",
        "alpha=range(0.001,1,0.001) seeds=auto",
        "alpha=interval(0.1,1) tune=alpha trials=20000 seeds=auto max_seeds=10000",
    ],
)
def test_too_many_runs_are_refused_before_any_is_made(monkeypatch, words):
    monkeypatch.delattr("td2048.sweeping.request.to_jobs")
    monkeypatch.delattr("td2048.config.combinations._sample")
    assert "the limit is 20,000" in refusal(RUN, "-m", *words.split())


def test_the_fit_of_many_trials_needs_little_memory():
    values = np.linspace(0, 1, 8000).tolist()
    trials = [{"keys": {"lam": value}, "results": [value]} for value in values]
    tracemalloc.start()
    effects = SideOfSearch("", trials, ["lam"], {"lam": ValueRange(0, 1)}).effects()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert effects["lam"].is_clear and peak < 10**7


def test_a_logarithmic_range_of_whole_numbers_may_begin_below_one():
    Path("idea.py").write_text("def schedule(game, progress, n=1):\n    return 1")
    grid = {"params.n": td2048.interval(0.3, 9, log=True, whole=True)}
    runs = td2048.sweep(grid, idea="idea.py", tune="params.n", trials=5, dry_run=True)
    assert len(runs) == 5 and set(runs["params.n"]) <= set(range(1, 10))


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    run = td2048.train(pattern="01", episodes=2, eval={"games": 1}, out=tmp_path_factory.mktemp("results"))
    with zipfile.ZipFile(run.path / "weights.npz") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def with_header(members, changes, **others):
    header = json.loads(members["header.json"]) | changes
    with zipfile.ZipFile("odd.npz", "w") as archive:
        for name, data in (members | others | {"header.json": json.dumps(header)}).items():
            archive.writestr(name, data)
    return Path("odd.npz")


@given(
    name=st.sampled_from(["format", "architecture", "idea", "v_init", "planes", "progress", "edit_memory"]),
    value=st.sampled_from(
        [[], [[]], {}, None, "x", 7, {"seed": []}, {"seed": -1}, {"tests": 3}, {"tests": {"a": 1}}]
    ),
)
def test_an_odd_header_gives_no_traceback(members, name, value):
    assert call(TOOL, "eval", with_header(members, {name: value}), "--games", 1, status=None).returncode in (
        0,
        2,
    )


def test_a_header_is_not_believed_about_the_size_of_an_edits_array(members):
    np.lib.format.write_array_header_1_0(
        claim := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    memory = {"edit_memory": [["sums", {"array": 0, "is_scalar": False}]]}
    with pytest.raises(td2048.InputError, match="damaged"):
        weight_file.load(with_header(members, memory, **{"edit_0.npy": claim.getvalue()}), for_training=True)
    assert "damaged" in refusal(TOOL, "eval", with_header(members, {"progress": []}))
