"""Sweeps on a real Ray. All of these share one instance, which the product's own start-up made."""

import contextlib
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pandas as pd
import psutil
import pytest
from commands import (
    RUN,
    TINY,
    TOOL,
    alive,
    call,
    fingerprints,
    refusal,
    run_in_this_process,
    wait_for,
    wait_for_checkpoints,
)

import td2048
from td2048 import system
from td2048.capacity import usable_cores
from td2048.config.shapes import connected_shapes
from td2048.sweeping import ray_startup


@pytest.fixture(scope="module", autouse=True)
def shared_ray():
    """It is started as a web server's sweep would be: in a thread, beside a token of the caller's own.

    Gives the environment before and after that start.
    """
    with ThreadPoolExecutor(1) as thread, contextlib.ExitStack() as stack:
        with mock.patch.dict(os.environ, RAY_AUTH_TOKEN="the caller's"):
            before = dict(os.environ)
            thread.submit(stack.enter_context, ray_startup.private_instance(2, 4 * 10**9)).result()
            after = dict(os.environ)
        with mock.patch.object(ray_startup, "private_instance", lambda *_: contextlib.nullcontext()):
            yield before, after


@contextlib.contextmanager
def meanwhile(gate, action):
    """Do something in a thread while the block runs a sweep."""

    def act():
        try:
            action()
        except BaseException:
            gate.open()
            raise

    with ThreadPoolExecutor(1) as thread:
        done = thread.submit(act)
        yield
        done.result()


def test_starting_ray_leaves_the_callers_environment_as_it_was(shared_ray):
    before, after = shared_ray
    assert after == before


def test_a_cluster_cannot_be_joined_after_a_private_sweep():
    with (
        pytest.raises(td2048.InputError, match="restart Python"),
        ray_startup.contained_ray(fresh_token=False),
    ):
        pass


def test_a_sweep_reports_skips_and_grows(tmp_path):
    grid, out = ["-m", *TINY, "alpha=0.1,0.05"], tmp_path / "results"
    first = call(RUN, *grid, cwd=tmp_path).stdout
    runs = td2048.load_runs(out)
    assert len(runs) == 2
    for run in runs.itertuples():
        assert f"alpha={run.alpha}: finished, test score {run.mean_score:,.0f}" in first
    (report,) = out.glob("sweeps/*/report.html")
    assert str(report) in first

    stamps = {file: file.stat().st_mtime_ns for file in out.glob("runs/*/*")}
    grown = call(RUN, *grid, "episodes=800,400,200", "workers=2", cwd=tmp_path).stdout
    assert "6 runs: 4 to do, 2 done" in grown
    assert (grown.count("after 200 games"), grown.count("after 400 games")) == (2, 2)
    assert stamps == {file: file.stat().st_mtime_ns for file in stamps}
    call(RUN, *grid, "episodes=200,400,800", "hydra/launcher=basic", "out=without_ray", cwd=tmp_path)
    assert fingerprints(out) == fingerprints(tmp_path / "without_ray")


def test_a_sweep_runs_outside_the_main_thread_with_the_priority_of_its_caller(tmp_path, gate):
    with ThreadPoolExecutor(1) as thread:
        runs = thread.submit(td2048.sweep, {"seed": [0]}, **gate.keys, out=tmp_path)
        try:
            (worker,) = gate.held_processes()
            priority = worker.nice()
        finally:
            gate.open()
        assert runs.result()["status"].tolist() == ["finished"]
    assert (worker.pid != os.getpid(), priority) == (True, psutil.Process().nice())


def test_a_terminal_gets_a_live_display(tmp_path, gate, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    reader, terminal = pytest.importorskip(
        "pty", reason="Windows has no pseudo-terminals", exc_type=ImportError
    ).openpty()
    shown = bytearray()

    def watch():
        with contextlib.suppress(OSError):  # This is how a terminal says that it has been closed.
            while data := os.read(reader, 65536):
                shown.extend(data)
                if b"training" in shown:
                    gate.open()
        os.close(reader)

    with meanwhile(gate, watch), open(terminal, "w") as screen, contextlib.redirect_stdout(screen):
        status = run_in_this_process(RUN, ["-m", *gate.words, "seed=0,1", "keep_weights=false"], tmp_path)
    assert status == 0
    assert all(word in shown.decode() for word in ("moves/s", "left", "training", "0 of 2 runs ended"))
    assert not list(tmp_path.glob("results/runs/*/*.npz"))


def test_a_killed_worker_is_retried(tmp_path, gate):
    def kill_the_worker():
        wait_for_checkpoints(tmp_path / "results")
        gate.held_processes()[0].kill()
        gate.open()

    with meanwhile(gate, kill_the_worker):
        printed = call(RUN, "-m", *gate.words, cwd=tmp_path).stdout
    assert "its worker died; retry 1 of 2" in printed
    assert "going on from its checkpoint" in printed
    td2048.train(**gate.keys, out=tmp_path / "clean")
    assert fingerprints(tmp_path / "results") == fingerprints(tmp_path / "clean")


def test_retries_are_bounded(tmp_path, gate):
    def kill_two_workers():
        for _ in range(2):
            (worker,) = gate.held_processes()
            worker.kill()
            wait_for(lambda worker=worker: not alive([worker]))
        gate.open()  # A third attempt would now finish.

    with meanwhile(gate, kill_two_workers):
        printed = call(RUN, "-m", *gate.words, "ray.retries=1", cwd=tmp_path, status=1).stdout
    assert "FAILED: its worker died, and no retry is left" in printed
    assert td2048.load_runs(tmp_path / "results")["status"].tolist() == ["failed"]


def test_failures_stay_local(tmp_path):
    blocked = td2048.train(pattern="2x4", episodes=200, eval={"games": 20}, alpha=0.2, out=tmp_path).path
    for file in blocked.iterdir():
        file.unlink()
    (blocked / "train.part").mkdir()  # Makes this run raise.
    printed = call(RUN, "-m", *TINY, "alpha=1000,0.2,0.1", f"out={tmp_path}", status=1).stdout
    assert "alpha=1000: FAILED: the weights diverged" in printed
    assert f"alpha=0.2: FAILED: {'Permission denied' if system.WINDOWS else 'Is a directory'}" in printed
    runs = td2048.load_runs(tmp_path).set_index("alpha")
    assert runs["status"].to_dict() == {1000: "failed", 0.2: "failed", 0.1: "finished"}
    assert "Traceback" in (blocked / "error.txt").read_text()
    assert "diverged" in next(tmp_path.glob("sweeps/*/report.html")).read_text()


def test_the_search_finds_the_best_choice_and_survives_a_stop(tmp_path, gate):
    """Training every candidate to the end, on other seeds, tells which is best."""
    keys = {"episodes": 900, "eval.games": 300, "out": tmp_path / "all", "keep_weights": False}
    means = {
        shape: sum(td2048.train(pattern=[shape], seed=s, **keys).mean_score for s in range(50, 54))
        for shape in connected_shapes(2)
    }
    best = max(means, key=means.get)

    shared = ["episodes=900", "eval.games=300", f"idea={gate.idea}"]
    words = [
        "select",
        "--cells",
        "2",
        "--tuples",
        "1",
        "--games",
        "300",
        "--trial-seeds",
        "2",
        "--seeds",
        "3",
        *shared,
    ]
    words += ["--against", "2x4", "--name", "mine"]

    def press_ctrl_c():
        wait_for(lambda: any(file.stat().st_size for file in tmp_path.glob("results/runs/*/train.part")))
        signal.raise_signal(signal.SIGINT)

    with meanwhile(gate, press_ctrl_c):
        call(TOOL, *words, "checkpoint_seconds=0", cwd=tmp_path, status=130)
    gate.open()
    printed = call(TOOL, *words, cwd=tmp_path).stdout
    assert "of equal memory and drawn at random" in " ".join(printed.split())

    (folder,) = tmp_path.glob("results/sweeps/select-*")
    trials = pd.read_csv(folder / "heats.csv")
    assert trials.groupby("games").size().to_dict() == {300: 4, 900: 2}
    confirmed, everything = td2048.load_runs(folder), td2048.load_runs(tmp_path / "results")
    assert sorted(confirmed["seed"]) == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert (everything["seed"] < 3).sum() == len(list(tmp_path.glob("results/runs/*/weights.npz"))) == 9

    again = call(TOOL, *words, cwd=tmp_path, figures=True).stdout
    assert "8 runs: 0 to do, 8 done" in again
    assert "Round 1" in (folder / "report.html").read_text()
    assert "already done" in call(RUN, "--config-dir", folder, "pattern=mine", *shared, cwd=tmp_path).stdout
    winner = json.loads((folder / "sweep.json").read_text())["winner"]
    assert confirmed.set_index("name").loc[winner, "pattern.tuples"] == "".join(f"{c:x}" for c in best)


@pytest.mark.parametrize("threads", [1, 2])
def test_runs_are_planned_by_the_cores_that_they_need(tmp_path, monkeypatch, threads):
    monkeypatch.setattr("td2048.training.job.usable_cores", lambda: 4)
    plan = call(RUN, "-m", "seed=range(9)", f"threads={threads}", "dry_run=true", cwd=tmp_path).stdout
    assert f"up to {4 // threads} at a time" in plan


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity") or usable_cores() < 2, reason="needs two cores")
def test_cpu_affinity_limits_the_runs_at_a_time(tmp_path):
    words, cores = ["-m", "seed=0,1", "dry_run=true"], os.sched_getaffinity(0)
    assert "up to 2 at a time" in call(RUN, *words, cwd=tmp_path).stdout
    os.sched_setaffinity(0, {min(cores)})
    try:
        assert "up to 1 at a time" in call(RUN, *words, cwd=tmp_path).stdout
        assert "has 1 usable core" in refusal(RUN, *words, "threads=2", cwd=tmp_path)
    finally:
        os.sched_setaffinity(0, cores)
