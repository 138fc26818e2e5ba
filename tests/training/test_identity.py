"""One notion of what a run is, for skipping, resuming, extending and grouping."""

import os
import shutil

import numpy as np
import pytest
from commands import fingerprint
from reports import Report
from runs import Interrupting, attempt, job, train

import td2048
from td2048.config import code_digest, release, schedules
from td2048.storage.checksums import read_json, write_json
from td2048.storage.manifest import Manifest
from td2048.sweeping.plan import Plan
from td2048.training import runner


def ranked(paths):
    return Report(paths).numbers("ranking").set_index("configuration")["seeds"].to_dict()


def edited(old, new):
    sources = code_digest.read_sources()
    assert any(old in source for source in sources)
    return tuple(source.replace(old, new) for source in sources)


def test_the_shipped_digest_is_that_of_the_code():
    assert code_digest.digest_of(code_digest.read_sources()) == release.DIGEST, (
        "if no result changed, run make digest"
    )


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        (b"change = rule.alpha", b"change = 2 * rule.alpha", True),
        (b"0.1, number(0)", b"0.2, number(0)", True),
        (b"np.ones(len(games))", b"np.zeros(len(games))", True),
        (b"1 / reads_per_image(table.cells)", b"2 / reads_per_image(table.cells)", True),
        (b"_ALIKE, _UNLIKE = 0.05", b"_ALIKE, _UNLIKE = 0.01", True),
        (b"float(given[name])", b"int(given[name])", True),
        (b"chunk[touched] = ", b"chunk[touched] += ", True),
        (b"change = rule.alpha", b"# Why.\n\n    change   = (rule).alpha", False),
        (b"V(x_t) += alpha", b"Another docstring", False),
        (b"The learning rate", b"Other help", False),
        (b"waiting for another process", b"another process is busy", False),
        (b'Progress("starting")', b'Progress("beginning")', False),
        (b"has changed since this run", b"is not as it was when this run", False),
        (b"REBUILD_EVERY = 50_000", b"REBUILD_EVERY = 5_000", True),
        (b"team.play(seed, played", b"team.play(seed + 1, played", True),
        (b"\n", b"\r\n", False),
    ],
)
def test_only_an_edit_of_the_code_itself_counts(old, new, counts):
    assert (code_digest.edited(edited(old, new)) is not None) == counts


def test_runs_of_edited_code_are_neither_reused_nor_pooled(tmp_path, monkeypatch):
    released, planned = train(tmp_path), job(tmp_path, seed=5)
    monkeypatch.setattr(code_digest, "edited", lambda *_: "0123abcd")
    outcome, notes = attempt(tmp_path, episodes=500)
    assert (notes, "-code0123abcd-" in outcome.path.name) == ([], True)
    again, other = train(tmp_path), train(tmp_path, seed=1)
    assert again.path != released.path
    assert ranked([released, again, other]) == {"code=release": 1, "code=0123abcd": 2}
    assert td2048.load_runs(again)["code"].tolist() == ["0123abcd"]
    assert "not the one that this run was planned with" in runner.execute(planned, Interrupting()).error


def test_a_rerun_keeps_the_old_run_until_the_new_one_is_whole(tmp_path):
    run = train(tmp_path)
    (run.path / "notes.txt").write_text("mine")
    before, record = fingerprint(run.path), (run.path / "run.json").read_bytes()
    assert attempt(tmp_path, 2, rerun=True)[0].stopped
    assert (run.path / "run.json").read_bytes() == record
    assert attempt(tmp_path)[0].skipped
    assert attempt(tmp_path, rerun=True)[1][0].startswith("going on from its checkpoint")
    assert (run.path / "run.json").read_bytes() != record
    assert (fingerprint(run.path), len(list(run.path.iterdir()))) == (before, 6)


@pytest.mark.parametrize(("reproducible", "seeds"), [(True, [1, 1]), (False, [2])])
def test_the_same_config_with_other_weights_is_another_run(tmp_path, reproducible, seeds):
    run = train(tmp_path / "a")
    write_json(run.path / "run.json", read_json(run.path / "run.json") | {"reproducible": reproducible})
    for name in ("b", "copy"):
        shutil.copytree(tmp_path / "a", tmp_path / name)
    other = tmp_path / "b" / "runs" / run.name / "run.json"
    write_json(other, read_json(other) | {"weights_sha256": "0" * 64})
    assert list(ranked([tmp_path / name for name in ("a", "b", "copy")]).values()) == seeds


@pytest.fixture
def starts(tmp_path):
    """Two different weight files."""
    runs = (train(tmp_path / "starts", seed=seed) for seed in (0, 1))
    return [shutil.copy(run.path / "weights.npz", tmp_path / f"{n}.npz") for n, run in enumerate(runs)]


@pytest.mark.parametrize("stored_digest", [True, False], ids=["format 2", "format 1"])
def test_starting_weights_are_told_apart_by_content(tmp_path, starts, stored_digest):
    start, twin = tmp_path / "start.npz", shutil.copy(starts[1], tmp_path / "twin.npz")
    runs = [train(tmp_path, init=shutil.copy(source, start), seed=n) for n, source in enumerate(starts)]
    runs.append(train(tmp_path, init=twin, seed=2))
    for file in [] if stored_digest else (run.path / "run.json" for run in runs):
        stored = {name: value for name, value in read_json(file).items() if name != "contents"}
        stored["config"]["init"] = str(tmp_path / stored["config"]["init"])
        write_json(file, stored)
    assert sorted(ranked(runs).values()) == [1, 2]
    assert list(ranked(runs[1:]).values()) == [2]


def test_the_same_tuples_under_two_names_are_one_configuration(tmp_path):
    for seed, name in enumerate(["mine", "yours"]):
        train(tmp_path, pattern={"name": name, "tuples": ["012"]}, seed=seed)
    assert ranked(tmp_path) == {"pattern=mine": 2}
    train(tmp_path, pattern={"name": "mine", "tuples": ["013"]})
    assert sorted(ranked(tmp_path).values()) == [1, 2]


def test_a_run_never_starts_from_other_content_than_it_was_planned_with(tmp_path, starts):
    queued = job(tmp_path, init=starts[0])
    shutil.copy(starts[1], starts[0])
    assert "has changed since this run was planned" in runner.execute(queued, Interrupting()).error


def test_a_renamed_run_is_found(tmp_path):
    run = train(tmp_path)
    Manifest(runs={run.name: {}}).write(sweep := tmp_path / "sweeps" / "one")
    best = run.path.rename(run.path.with_name("best"))
    outcome = attempt(tmp_path)[0]
    assert (outcome.skipped, outcome.path) == (True, best)
    assert td2048.load_runs(sweep)[["name", "status"]].values.tolist() == [["best", "finished"]]
    assert Plan([job(tmp_path)]).jobs[0].listed_name == run.name
    assert attempt(tmp_path, episodes=500)[1] == ["going on from best, after 450 games"]


def test_a_planned_run_finds_what_has_changed_since_without_listing_all_runs(tmp_path, monkeypatch):
    def under(name, **keys):
        return {"pattern": {"name": name, "tuples": ["012"]}, **keys}

    twin, longer = Plan([job(tmp_path, **under("mine")), job(tmp_path, **under("mine", episodes=500))]).jobs
    other = train(tmp_path, **under("yours"))
    listed, listdir = [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda path: listed.append(os.path.basename(path)) or listdir(path))
    assert runner.execute(twin, Interrupting()).path == other.path
    runner.execute(longer, monitor := Interrupting())
    assert monitor.notes == [f"going on from {other.name}, after 450 games"]
    assert "runs" not in listed
    best = other.path.rename(other.path.with_name("best"))
    assert runner.execute(twin, Interrupting()).path == best


def test_a_run_under_the_name_of_another_is_not_taken_for_it(tmp_path):
    train(tmp_path).path.rename(tmp_path / "runs" / job(tmp_path, seed=1).name)
    with pytest.raises(td2048.InputError, match="holds another"):
        train(tmp_path, seed=1)


@pytest.mark.parametrize(
    ("factor", "goes_on"),
    [
        (lambda schedule, games, progress: (1 + np.cos(np.pi * progress)) / 2, False),
        (lambda schedule, games, progress: np.array([1 - progress[n] for n in range(len(games))]), False),
        (lambda schedule, games, progress: 1 / (1 + games), True),
    ],
)
def test_a_new_schedule_starts_afresh_if_it_depends_on_the_length(tmp_path, monkeypatch, factor, goes_on):
    monkeypatch.setitem(schedules.FACTORS, "halve", factor)
    train(tmp_path, schedule="halve", episodes=100)
    outcome, notes = attempt(tmp_path, schedule="halve")
    assert bool(notes) == goes_on
    assert fingerprint(outcome.path) == fingerprint(train(tmp_path / "clean", schedule="halve").path)
