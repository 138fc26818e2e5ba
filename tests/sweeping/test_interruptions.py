"""Commands in processes of their own, which get signals and full disks."""

import errno
import ipaddress
import os
import subprocess
import sys

import psutil
import pytest
from commands import (
    INTERRUPTED,
    RUN,
    RUN_WITHOUT_REPORT,
    alive,
    call,
    command_line,
    descendants,
    fingerprints,
    interrupt,
    not_on_windows,
    started,
    wait_for,
)

import td2048
from td2048 import system

MODES = ("afterstate", "state", "q")


def assert_ends_like_clean_runs(folder, gate, modes=MODES[:1]):
    for mode in modes:
        td2048.train(**gate.keys, mode=mode, out=folder / "clean")
    assert fingerprints(folder / "results") == fingerprints(folder / "clean")


def assert_contained(processes):
    """No API server, and nothing that listens or connects beyond loopback."""
    assert not [line for line in map(command_line, processes) if "dashboard.py" in line]
    pids = {process.pid for process in processes}
    addresses = [ipaddress.ip_address(each.laddr.ip) for each in psutil.net_connections() if each.pid in pids]
    assert addresses
    assert all((getattr(address, "ipv4_mapped", None) or address).is_loopback for address in addresses)


def test_every_kind_of_interruption_loses_nothing(tmp_path, gate):
    grid = ["-m", *gate.words, f"mode={','.join(MODES)}"]
    (long_temp := tmp_path / ("long" * 20)).mkdir()  # Too long for the paths of Ray's sockets.

    def checkpoints():
        return {(file, file.stat().st_mtime_ns) for file in tmp_path.glob("results/runs/*/checkpoint.npz")}

    statuses = {
        "interrupt": INTERRUPTED,
        **({"kill": 1} if system.WINDOWS else {"terminate": 143, "kill": -9}),
    }
    for how, status in statuses.items():
        before = checkpoints()
        # The whole command imports the report's libraries while it waits, and Ctrl-C must work then too.
        command = RUN if how == "interrupt" else RUN_WITHOUT_REPORT
        with started(
            *grid, command=command, cwd=tmp_path, env=os.environ | {"TMPDIR": str(long_temp)}
        ) as sweep:
            wait_for(lambda before=before, sweep=sweep: checkpoints() - before or sweep.poll() is not None)
            assert sweep.poll() is None, sweep.stdout.read()
            family = descendants(sweep.pid)
            assert_contained([psutil.Process(sweep.pid), *family])
            if how == "terminate":  # Slurm sends it to every process.
                for process in alive(family):
                    process.terminate()
            interrupt(sweep) if how == "interrupt" else getattr(sweep, how)()
            assert sweep.wait(30) == status
            if how == "kill":
                wait_for(lambda family=family: not alive(family), 30)
            assert not alive(family)
            printed = sweep.stdout.read()
        assert "Traceback" not in printed
        assert how == "kill" or "run the same command again" in printed
    gate.open()
    assert "going on from its checkpoint" in call(RUN, *grid, "hydra/launcher=basic", cwd=tmp_path).stdout
    assert_ends_like_clean_runs(tmp_path, gate, MODES)


def test_two_processes_never_write_one_run_and_ctrl_c_saves(tmp_path, gate):
    command = [*gate.words, "checkpoint_seconds=1000"]
    with started(*command, cwd=tmp_path) as first:
        wait_for(
            lambda: any(file.stat().st_size > 200 for file in tmp_path.glob("results/runs/*/train.part"))
        )
        with started(*command, cwd=tmp_path) as second:
            assert any("waiting for another process" in line for line in second.stdout)
            assert not list(tmp_path.glob("results/runs/*/checkpoint.npz"))
            interrupt(first)
            assert first.wait(30) == INTERRUPTED
            assert "going on from its checkpoint" in second.stdout.readline()
    gate.open()
    call(RUN, *command, cwd=tmp_path)
    assert_ends_like_clean_runs(tmp_path, gate)


@pytest.mark.parametrize("limit", [100, 30_000], ids=["at once", "in mid-run"])
def test_writes_that_fail_lose_nothing(tmp_path, gate, limit):
    resource = pytest.importorskip("resource", reason="Windows has no limit on the size of a process's files")

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    gate.open()
    td2048.train(**gate.keys, out=tmp_path / "clean")  # First, so that the kernels are in the cache.
    failed = call(RUN, *gate.words, cwd=tmp_path, status=1, preexec_fn=limit_file_size)
    assert os.strerror(errno.EFBIG) in failed.stdout
    assert bool(list(tmp_path.glob("results/runs/*/train.part"))) == (limit > 100)
    if limit > 100:
        assert td2048.load_runs(tmp_path / "results")["status"].tolist() == ["failed"]
    call(RUN, *gate.words, cwd=tmp_path)
    assert_ends_like_clean_runs(tmp_path, gate)


@not_on_windows("it mounts a file system")
def test_a_full_disk_loses_nothing(tmp_path, gate):
    """On a small file system in a mount namespace of the test's own."""
    (disk := tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount", "bash", "-c"]
    if subprocess.run(["env", *private, f"mount -t tmpfs none {disk}"], capture_output=True).returncode:
        pytest.skip("cannot mount a small file system here")
    script = """
        mount -t tmpfs -o size=100k none disk
        "$@" out=disk; echo "status $?"
        cp -r disk results
    """
    gate.open()
    grid = ["-m", *gate.words, f"mode={','.join(MODES)}", "hydra/launcher=basic"]
    printed = call([*private, script, "bash", *RUN], *grid, cwd=tmp_path).stdout
    assert "FAILED: No space left on device" in printed
    assert "status 1" in printed
    call(RUN, *grid, cwd=tmp_path)
    assert_ends_like_clean_runs(tmp_path, gate, MODES)


CALLER = """
import subprocess, sys, td2048
from td2048.sweeping import ray_startup

shell = subprocess.Popen(["sh", "-c", "read go; sleep 600; echo"], stdin=subprocess.PIPE)
with ray_startup.private_instance(1, 10**9):
    shell.stdin.close()
    program = subprocess.Popen(["sleep", "600"])
    print(flush=True)
    input()
print(flush=True)
input()
"""


@not_on_windows("the caller starts sh and sleep")
def test_ray_takes_none_of_the_callers_processes_with_it():
    with started(command=[sys.executable, "-c", CALLER], stdin=subprocess.PIPE) as caller:
        caller.stdout.readline()
        wait_for(lambda: sum(command_line(each) == "sleep 600" for each in descendants(caller.pid)) == 2)
        family = descendants(caller.pid)
        print(file=caller.stdin, flush=True)
        caller.stdout.readline()
        wait_for(lambda: len(alive(family)) <= 3)  # A killed process needs a moment to end.
        assert sorted(each.name() for each in alive(family)) == ["sh", "sleep", "sleep"]
