"""Whatever happens to a run's files, the same command again makes it whole."""

import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from commands import CHECKOUT, fingerprint
from hypothesis import given, settings
from hypothesis import strategies as st
from reports import Report
from runs import Interrupting, attempt, job, train

import td2048
from td2048.analysis.loading import load_tests
from td2048.storage.manifest import Manifest
from td2048.sweeping import plan
from td2048.training import runner

KEYS = {"episodes": 130, "eval.every": 50, "eval.games": 450, "board": "2x3", "pattern": ["01", "5"]}


def flip(path, bit):
    data = bytearray(path.read_bytes())
    data[bit // 8 % len(data)] ^= 1 << bit % 8
    path.write_bytes(data)


@pytest.fixture(scope="module")
def stages(tmp_path_factory):
    """A run as it stood at each of many stops, and finished."""
    out, copies = tmp_path_factory.mktemp("run"), []
    outcome = None
    while not outcome or outcome.stopped:
        outcome = attempt(out, 4, **KEYS, mode="state")[0]
        copies.append(shutil.copytree(out, tmp_path_factory.mktemp("stage") / "out"))
    assert len(copies) > 2
    return copies, fingerprint(outcome.path)


@settings(max_examples=80)
@given(data=st.data())
def test_after_any_damage_to_one_file_the_command_ends_with_clean_weights(stages, tmp_path_factory, data):
    copies, clean = stages
    stage = data.draw(st.sampled_from(copies) | st.just(copies[-1]))
    out = shutil.copytree(stage, tmp_path_factory.mktemp("damaged") / "out")
    (folder,) = out.glob("runs/*")
    file = folder / data.draw(st.sampled_from(sorted(os.listdir(folder))))
    harm, where = data.draw(st.sampled_from(["flip", "cut", "delete"])), data.draw(st.integers(0, 10**6))
    if harm == "delete" or not file.stat().st_size:
        file.unlink()
    elif harm == "cut":
        os.truncate(file, where % file.stat().st_size)
    else:
        flip(file, where)
    outcome, notes = attempt(out, **KEYS, mode="state")
    assert fingerprint(outcome.path)[:3] == clean[:3]
    assert fingerprint(outcome.path) == clean or (stage != copies[-1] and "are lost" in " ".join(notes))
    assert len(os.listdir(folder)) == 6
    assert attempt(out, **KEYS, mode="state")[0].skipped
    assert td2048.load_network(folder).value([[2] * 3] * 2)


@pytest.mark.parametrize("name", ["train.parquet", "interim.parquet", "test.parquet", "run.json"])
def test_a_flipped_bit_gives_the_right_numbers_or_is_reported(tmp_path, name):
    run = train(tmp_path, episodes=20, **{"eval.every": 10})
    load = td2048.load_curves if name in ("train.parquet", "run.json") else load_tests
    file, right = run.path / name, load(run)
    good = file.read_bytes()
    for bit in [*range(104, 128), *range(0, 8 * len(good), len(good) // 5)]:  # The first hit the format.
        flip(file, bit)
        try:
            assert load(run).equals(right) or td2048.load_runs(run)["status"][0] == "damaged"
        except td2048.InputError as error:
            assert "damaged" in str(error)
        file.write_bytes(good)


def test_a_damaged_list_of_a_sweep_is_reported(tmp_path):
    Manifest(command="a").write(tmp_path)
    (tmp_path / "sweep.json").write_text((tmp_path / "sweep.json").read_text().replace('"a"', '"c"'))
    with pytest.raises(td2048.InputError, match="damaged"):
        td2048.load_runs(tmp_path)


@pytest.mark.parametrize(
    ("name", "trains", "tests"),
    [
        ("config.yaml", False, False),
        ("test.parquet", False, True),
        ("weights.npz", True, False),
        ("train.parquet", True, False),
    ],
)
def test_a_repair_costs_no_more_than_it_must(tmp_path, name, trains, tests):
    run = train(tmp_path)
    before, monitor = fingerprint(run.path), Interrupting()
    os.truncate(run.path / name, 100)  # A flipped bit might leave the games as they are.
    runner.execute(job(tmp_path), monitor)
    assert monitor.notes[0] == f"{name} missing or damaged; repairing the run"
    assert ("training" in monitor.activities, "testing" in monitor.activities) == (trains, tests)
    assert fingerprint(run.path) == before


def test_a_repair_keeps_weights_that_the_command_would_not_have_kept(tmp_path):
    run = train(tmp_path)
    (run.path / "test.parquet").unlink()
    assert train(tmp_path, keep_weights=False) == run
    assert (run.path / "weights.npz").exists()


@pytest.mark.parametrize(("name", "bit"), [("weights.npz", 30_000), ("train.parquet", 1800)])
def test_a_damaged_run_of_format_1_is_repaired_too(tmp_path, name, bit):
    out = shutil.copytree(CHECKOUT / "tests" / "stored" / "format_1", tmp_path / "results")
    (folder,) = out.glob("runs/*")
    before = fingerprint(folder)
    keys = {"pattern": ["01", "15"], "mode": "state", "optimizer": "tc", "alpha": 1, "episodes": 30}
    assert attempt(out, **keys, **{"eval.games": 5})[0].skipped
    flip(folder / name, bit)
    assert not attempt(out, **keys, **{"eval.games": 5})[0].skipped
    weights, moves, summary, games = fingerprint(folder)
    assert (weights, moves, {name: summary[name] for name in before[2]}, games) == before


def test_a_large_sweep_reads_only_the_weights_that_were_written_to(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "_MOST_CHECKED_BYTES", 0)
    rotten, rewritten = (train(tmp_path, seed=seed).path / "weights.npz" for seed in (0, 1))
    for file, later in ((rotten, -10), (rewritten, 10)):
        flip(file, 800)
        os.utime(file, (0, file.with_name("run.json").stat().st_mtime + later))
    assert [each.run.seed for each in plan.Plan([job(tmp_path, seed=n) for n in (0, 1)]).to_do] == [1]


def test_a_damaged_test_file_is_a_problem_in_the_report_on_the_others(tmp_path):
    runs = [train(tmp_path, seed=seed, **{"eval.every": 200}) for seed in (0, 1)]
    (runs[0].path / "test.parquet").write_bytes(b"")
    report = Report(tmp_path)
    assert report.numbers("problems")["name"].tolist() == [runs[0].name]
    assert "tests" in report.figures


def test_lost_records_do_not_cost_the_weights(tmp_path):
    folder = attempt(tmp_path, 3, episodes=1100)[0].path
    done = json.loads((folder / "run.json").read_text())["train_games"]
    (folder / "train.part").unlink()
    notes, clean = attempt(tmp_path, episodes=1100)[1], train(tmp_path / "clean", episodes=1100)
    assert f"going on from its checkpoint, after {done} games" in notes
    assert f"the scores of the train games up to game {done} are lost; rerun=true gets them back" in notes
    assert fingerprint(folder)[:3] == fingerprint(clean.path)[:3]
    assert pd.read_parquet(folder / "train.parquet")["episode"].tolist() == list(range(done + 1, 1101))
    assert td2048.load_curves(folder)[["episode", "moves"]].equals(
        td2048.load_curves(clean)[["episode", "moves"]]
    )
    assert "lost" in td2048.load_runs(folder)["error"][0]
    assert fingerprint(train(tmp_path, episodes=1100, rerun=True).path) == fingerprint(clean.path)


def test_the_checkpoint_before_a_damaged_one_is_used(tmp_path):
    folder = attempt(tmp_path, 2)[0].path
    first = json.loads((folder / "run.json").read_text())["train_games"]
    attempt(tmp_path, 2)
    flip(folder / "checkpoint.npz", 50_000)
    assert f"going on from its checkpoint, after {first} games" in attempt(tmp_path)[1]
    assert fingerprint(folder) == fingerprint(train(tmp_path / "clean").path)


def stop_in_the_test(out, **keys):
    monitor = Interrupting()
    monitor.should_stop = lambda: "testing" in monitor.activities
    assert runner.execute(job(out, **keys), monitor).stopped


@pytest.mark.parametrize("keep_weights", [True, False])
def test_giving_up_a_long_test_keeps_the_training(tmp_path, keep_weights):
    stop_in_the_test(tmp_path, keep_weights=keep_weights, **{"eval.games": 10**6})
    outcome, notes = attempt(tmp_path)
    assert notes[0].endswith("after 450 games")
    assert fingerprint(outcome.path) == fingerprint(train(tmp_path / "clean").path)


def test_a_state_run_stopped_in_its_test_goes_on_like_any_other(tmp_path):
    keys = {"mode": "state", "eval.games": 500, "pattern": "5x4"}
    stop_in_the_test(tmp_path, **keys, episodes=150, keep_weights=False)
    stopped, clean = (train(out, **keys, episodes=150) for out in (tmp_path, tmp_path / "clean"))
    with np.load(stopped.path / "weights.npz") as ours, np.load(clean.path / "weights.npz") as theirs:
        assert np.array_equal(ours["gains_0_0_values"], theirs["gains_0_0_values"])
