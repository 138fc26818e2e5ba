import re
from unittest import mock

import pandas as pd
import pytest
from commands import TOOL, call, fingerprint
from runs import attempt, job, train
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams.plugin_data_pb2 import HParamsPluginData

import td2048
from td2048.cli.main import main
from td2048.config import code_digest
from td2048.storage.manifest import Manifest
from td2048.sweeping.plan import Plan
from td2048.sweeping.sweep import Sweep
from td2048.training.trainer import Trainer


@pytest.fixture
def results(tmp_path):
    """Seed 0 is finished, 1 stopped, 2 failed, 3 running and 4 still to come."""
    train(tmp_path)
    for seed in (1, 3):
        attempt(tmp_path, 2, seed=seed)
    with mock.patch.object(Trainer, "train_chunk", side_effect=MemoryError):
        (attempt(tmp_path, seed=2)[0].path / "notes.txt").write_text("mine")
    Manifest(runs={job(tmp_path, seed=4).name: {}}).write(tmp_path / "sweeps" / "one")
    with job(tmp_path, seed=3).lock():
        yield tmp_path


def files(out):
    return {re.search(r"-(s\d)-", path.parent.name)[1] + "/" + path.name for path in out.glob("runs/*/*")}


def test_status(results, capsys):
    assert main(["status", str(results), "--runs"]) == 0
    rows = {
        re.search(r"(-s|seed=)(\d)", line)[2]: line for line in capsys.readouterr().out.splitlines()[1:-1]
    }
    assert [rows[seed].partition("  ")[0] for seed in "01234"] == [
        "finished",
        "stopped",
        "failed",
        "running",
        "not started",
    ]
    assert rows["0"].split()[1:3] == ["100%", f"{train(results).mean_score:,.0f}"]


@pytest.mark.parametrize(
    ("words", "gone"),
    [
        ("--weights", {"s0/weights.npz"}),
        ("--checkpoints --where seed=1,3", {"s1/checkpoint.npz", "s1/train.part"}),
        ("", {"s2/run.json", "s2/config.yaml", "s2/error.txt", "s2/train.part"}),
    ],
)
def test_clean_frees_only_what_was_picked_and_only_with_yes(results, words, gone):
    before = files(results)
    assert (main(["clean", str(results), *words.split()]), files(results)) == (0, before)
    assert (main(["clean", str(results), "--yes", *words.split()]), before - files(results)) == (0, gone)
    assert len(td2048.load_curves(results))
    assert fingerprint(train(results, seed=1).path) == fingerprint(train(results / "clean", seed=1).path)


@pytest.mark.parametrize("place", ["results", "moved"])
def test_clean_keeps_what_an_unfinished_run_starts_from(tmp_path, place):
    start = train(out := tmp_path / "results")
    attempt(out, 1, init=start)
    out = out.rename(tmp_path / place)
    assert main(["clean", str(out), "--weights", "--yes"]) == 0
    assert (out / "runs" / start.name / "weights.npz").exists()


@pytest.mark.parametrize("flag", ["--weights", "--checkpoints"])
def test_clean_keeps_what_a_queued_run_starts_from(tmp_path, flag):
    if flag == "--weights":
        init, file = (start := train(tmp_path).path), start / "weights.npz"
    else:
        init = file = attempt(tmp_path, 2)[0].path / "checkpoint.npz"
    Sweep().register(Plan([job(tmp_path, init=init)]), tmp_path / "sweeps" / "queued")
    assert "starts from it" in call(TOOL, "clean", tmp_path, flag, "--yes").stdout
    train(tmp_path, init=init)
    call(TOOL, "clean", tmp_path, flag, "--yes")
    assert not file.exists()


@pytest.mark.parametrize(
    ("where", "picked"),
    [
        ("code=release", {0, 2, 3}),
        ("code=0123abcd", {1}),
        ("idea=mine.py", {2}),
        ("idea=mine.py#{digest}", {2}),
        ("idea=null seed=0,2,3", {0, 3}),
        ("init=null", {0, 1, 2}),
    ],
)
def test_where_means_the_same_in_clean_and_in_report(tmp_path, monkeypatch, where, picked):
    (tmp_path / "mine.py").write_text("def schedule(game, progress): return 1")
    short = {"episodes": 5}
    runs = {0: train(tmp_path, **short), 2: train(tmp_path, seed=2, idea=tmp_path / "mine.py", **short)}
    runs[3] = train(tmp_path, seed=3, init=runs[0], **short)
    with monkeypatch.context() as edited:
        edited.setattr(code_digest, "edited", lambda *_: "0123abcd")
        runs[1] = train(tmp_path, seed=1, **short)
    words = where.format(digest=td2048.load_runs(runs[2])["idea_digest"][0][:7]).split()
    call(TOOL, "report", tmp_path, "--out", tmp_path / "report", "--where", *words)
    call(TOOL, "clean", tmp_path, "--weights", "--yes", "--where", *words)
    reported = set(pd.read_csv(tmp_path / "report" / "runs.csv")["seed"])
    assert (
        reported == {seed for seed, run in runs.items() if not (run.path / "weights.npz").exists()} == picked
    )


@pytest.mark.parametrize("afterwards", [False, True])
def test_tensorboard_reads_the_curves_and_settings(tmp_path, afterwards):
    attempt(tmp_path, 10**9 if afterwards else 3, tensorboard=not afterwards, alpha=0.05)
    run = train(tmp_path, tensorboard=True, alpha=0.05)
    events = EventAccumulator(str(run.path / "tensorboard")).Reload()
    curve = td2048.load_curves(run, block=100)[:4]
    assert [(point.step, point.value) for point in events.Scalars("train/mean_score")] == [
        (games, pytest.approx(score))
        for games, score in zip(curve["episode"], curve["mean_score"], strict=True)
    ]
    assert events.Scalars("test/mean_score")[0].value == pytest.approx(run.mean_score)
    # A list of columns would hide, for all runs, the keys that are null in this one.
    assert list(events.PluginTagToContent("hparams")) == [
        "_hparams_/session_start_info",
        "_hparams_/session_end_info",
    ]
    stored = events.PluginTagToContent("hparams")["_hparams_/session_start_info"]
    assert HParamsPluginData.FromString(stored).session_start_info.hparams["alpha"].number_value == 0.05
    assert fingerprint(run.path) == fingerprint(train(tmp_path / "clean", alpha=0.05).path)
