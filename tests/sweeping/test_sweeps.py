"""Sweeps on a real Ray, through the real command line, with things going wrong."""

import errno
import ipaddress
import os
import resource
import signal
import subprocess

import psutil
import pytest
from commands import (
    RUN,
    TINY,
    alive,
    busy_workers,
    call,
    command_line,
    descendants,
    fingerprints,
    started,
    wait_for,
    wait_for_checkpoints,
)

import td2048
from td2048.capacity import usable_cores

KEYS = {"pattern": "szubert_17x4", "eval.games": 20}
MODES = ["-m", "mode=afterstate,state,q"]


@pytest.fixture(scope="module")
def games(tmp_path_factory):
    """Enough for a run to last some seconds on this machine, so that it outlasts three interruptions."""
    probe = td2048.load_runs(td2048.train(**KEYS, episodes=2000, out=tmp_path_factory.mktemp("probe")))
    return max(8000, int(2.6e-3 * probe["train_moves"][0] / probe["train_seconds"][0]))


@pytest.fixture
def slow(games):
    return [*(f"{key}={value}" for key, value in KEYS.items()), f"episodes={games}", "checkpoint_seconds=0"]


@pytest.fixture(scope="module")
def clean(tmp_path_factory, games):
    """The same runs, uninterrupted and without Ray."""
    out = tmp_path_factory.mktemp("clean")
    for mode in ("afterstate", "state", "q"):
        td2048.train(**KEYS, episodes=games, mode=mode, out=out)
    return fingerprints(out)


def test_a_sweep_reports_skips_and_grows(tmp_path):
    long_temp = tmp_path / ("long" * 20)
    long_temp.mkdir()
    grid, out = ["-m", *TINY, "alpha=0.1,0.05"], tmp_path / "results"
    first = call(RUN, *grid, cwd=tmp_path, env=os.environ | {"TMPDIR": str(long_temp)}).stdout
    runs = td2048.load_runs(out)
    assert all(
        f"alpha={run.alpha}" in first and f"{run.mean_score:,.0f}" in first for run in runs.itertuples()
    )
    (report,) = out.glob("sweeps/*/report.html")
    assert str(report) in first

    stamps = {file: file.stat().st_mtime_ns for file in out.glob("runs/*/*")}
    grown = call(RUN, *grid, "episodes=400,200", "workers=2", cwd=tmp_path).stdout
    assert "4 runs: 2 to do, 2 done" in grown
    assert grown.count("after 200 games") == 2
    assert stamps == {file: file.stat().st_mtime_ns for file in stamps}
    call(RUN, *grid, "episodes=200,400", "hydra/launcher=basic", "out=without_ray", cwd=tmp_path)
    assert fingerprints(out) == fingerprints(tmp_path / "without_ray")


def test_every_kind_of_interruption_loses_nothing(tmp_path, slow, clean):
    out = tmp_path / "results"

    def saved_since(before):
        return lambda: (
            {(file, file.stat().st_mtime_ns) for file in out.glob("runs/*/checkpoint.npz")} - before
        )

    for number, status in ((signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)):
        before = saved_since(set())()
        with started(*slow, *MODES, cwd=tmp_path) as sweep:
            wait_for(lambda before=before: saved_since(before)() or sweep.poll() is not None)
            family = descendants(sweep.pid)
            for worker in (workers := busy_workers(family)):  # Or they might finish while we look.
                worker.suspend()
            assert_contained([psutil.Process(sweep.pid), *family])
            for worker in workers:
                worker.resume()
            for process in alive(family) if number == signal.SIGTERM else []:  # As Slurm does.
                process.terminate()
            (os.killpg if number == signal.SIGINT else os.kill)(sweep.pid, number)
            assert sweep.wait(30) == status
            if number == signal.SIGKILL:
                wait_for(lambda family=family: not alive(family), 30)
            assert not alive(family)
            printed = sweep.stdout.read()
        assert "Traceback" not in printed
        assert number == signal.SIGKILL or "run the same command again" in printed
    assert "going on from its checkpoint" in call(RUN, *slow, *MODES, cwd=tmp_path).stdout
    assert fingerprints(out) == clean


def assert_contained(processes):
    """No API server, and nothing that listens or connects beyond loopback."""
    assert not [line for line in map(command_line, processes) if "dashboard.py" in line]
    sockets = [
        each for each in psutil.net_connections() if each.pid in {process.pid for process in processes}
    ]
    addresses = [ipaddress.ip_address(each.laddr.ip) for each in sockets]
    assert addresses
    assert all((getattr(address, "ipv4_mapped", None) or address).is_loopback for address in addresses)


def test_a_killed_worker_is_retried(tmp_path, slow, clean):
    with started(*slow, *MODES, cwd=tmp_path) as sweep:
        wait_for_checkpoints(tmp_path / "results")
        wait_for(lambda: busy_workers(descendants(sweep.pid)))[0].kill()
        printed = sweep.communicate(timeout=200)[0]
    assert sweep.returncode == 0, printed
    assert "its worker died; retry 1 of 2" in printed
    assert fingerprints(tmp_path / "results") == clean


def test_retries_are_bounded(tmp_path, slow):
    with started("-m", *slow, "episodes=1G", "ray.retries=1", cwd=tmp_path) as sweep:
        for _ in range(2):
            worker = wait_for(lambda: busy_workers(descendants(sweep.pid)))[0]
            worker.kill()
            wait_for(lambda worker=worker: not alive([worker]))
        printed = sweep.communicate(timeout=200)[0]
    assert sweep.returncode == 1
    assert "FAILED: its worker died, and no retry is left" in printed
    assert td2048.load_runs(tmp_path / "results")["status"].tolist() == ["failed"]


def test_failures_stay_local(tmp_path):
    blocked = td2048.train(pattern="2x4", episodes=200, eval={"games": 20}, alpha=0.2, out=tmp_path).path
    (blocked / "train.parquet").unlink()
    (blocked / "train.part").mkdir()  # Makes this run raise.
    printed = call(RUN, "-m", *TINY, "alpha=1000,0.2,0.1", f"out={tmp_path}", status=1).stdout
    assert "alpha=1000: FAILED: the weights diverged" in printed
    assert "alpha=0.2: FAILED: Is a directory" in printed
    runs = td2048.load_runs(tmp_path).set_index("alpha")
    assert runs["status"].to_dict() == {1000: "failed", 0.2: "failed", 0.1: "finished"}
    assert "Traceback" in (blocked / "error.txt").read_text()
    assert "diverged" in next(tmp_path.glob("sweeps/*/report.html")).read_text()


def test_two_processes_never_write_one_run_and_ctrl_c_saves(tmp_path, slow, clean):
    command = [*slow[:-1], "mode=state", "checkpoint_seconds=1000"]
    with started(*command, cwd=tmp_path) as first:
        wait_for(
            lambda: [
                file for file in tmp_path.glob("results/runs/*/train.part") if file.stat().st_size > 9999
            ]
        )
        first.send_signal(signal.SIGSTOP)
        with started(*command, cwd=tmp_path) as second:
            assert "waiting for another process" in second.stdout.readline()
            first.send_signal(signal.SIGINT)
            first.send_signal(signal.SIGCONT)
            assert first.wait(30) == 130
            assert "going on from its checkpoint" in second.communicate(timeout=200)[0]
    assert fingerprints(tmp_path / "results").items() <= clean.items()


@pytest.mark.parametrize("limit", [100, 200_000], ids=["at once", "in mid-run"])
def test_writes_that_fail_lose_nothing(tmp_path, slow, clean, limit):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    failed = call(RUN, *slow, cwd=tmp_path, status=1, preexec_fn=limit_file_size)
    assert os.strerror(errno.EFBIG) in failed.stdout
    call(RUN, *slow, cwd=tmp_path)
    assert fingerprints(tmp_path / "results").items() <= clean.items()


def test_a_full_disk_loses_nothing(tmp_path, slow, clean):
    """On a small file system in a mount namespace of the test's own."""
    (disk := tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount", "bash", "-c"]
    if subprocess.run(["env", *private, f"mount -t tmpfs none {disk}"], capture_output=True).returncode:
        pytest.skip("cannot mount a small file system here")
    script = """
        mount -t tmpfs -o size=800k none disk
        "$@" out=disk; echo "status $?"
        mount -o remount,size=100m disk
        "$@" out=disk && cp -r disk results
    """
    printed = call([*private, script, "bash", *RUN], *slow, *MODES, cwd=tmp_path).stdout
    assert "FAILED: No space left on device" in printed
    assert "status 1" in printed
    assert fingerprints(tmp_path / "results") == clean


def test_runs_that_use_every_core_are_planned_one_at_a_time(tmp_path):
    arguments = ["-m", "seed=0,1", f"threads={usable_cores()}", "dry_run=true"]
    assert "up to 1 at a time" in call(RUN, *arguments, cwd=tmp_path).stdout


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_cpu_affinity_limits_the_runs_at_a_time(tmp_path):
    one_core = {min(os.sched_getaffinity(0))}
    arguments = ["-m", "seed=0,1", "dry_run=true"]
    assert (
        "up to 1 at a time"
        in call(RUN, *arguments, preexec_fn=lambda: os.sched_setaffinity(0, one_core)).stdout
    )
