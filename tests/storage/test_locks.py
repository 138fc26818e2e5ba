"""Locks on file systems that lack flock, or honour it only within one machine. Both are imitated."""

import errno
import os
import socket
import time

import pytest
from commands import TOOL, call, fingerprint, not_on_windows
from filelock import Timeout
from runs import Interrupting, attempt, job, train

from td2048.storage import locks
from td2048.training import runner


def without_flock(monkeypatch, number=errno.ENOLCK):
    fcntl = pytest.importorskip("fcntl", reason="Windows has locks of its own, on every file system")

    def unsupported(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", unsupported)


def leave_a_lease_of_another_machine(out, age=0):
    with job(out).lock():
        (lease,) = out.glob(".locks/*.lease")
        claim = lease.read_bytes()
    assert socket.gethostname().encode() in claim
    lease.write_bytes(claim.replace(socket.gethostname().encode(), b"another-node"))
    os.utime(lease, (time.time() - age,) * 2)


def test_a_process_without_flock_respects_one_that_has_it(tmp_path, monkeypatch):
    with job(tmp_path).lock():
        without_flock(monkeypatch)
        with pytest.raises(Timeout):
            job(tmp_path).lock().acquire(timeout=0)
        monkeypatch.undo()


def test_a_flock_that_holds_only_on_this_machine_is_not_enough(tmp_path):
    leave_a_lease_of_another_machine(tmp_path)
    with pytest.raises(Timeout):
        job(tmp_path).lock().acquire(timeout=0)


def test_without_flock_a_killed_run_can_be_resumed(tmp_path, monkeypatch):
    train(tmp_path / "warm")
    without_flock(monkeypatch, errno.ENOSYS)
    monkeypatch.setattr(locks, "LEASE_SECONDS", 1.5)
    leave_a_lease_of_another_machine(tmp_path)
    outcome, notes = attempt(tmp_path)
    assert (outcome.error, "waiting for another process" in notes[0]) == (None, True)


@pytest.mark.parametrize(("age", "state"), [(0, "running"), (100, "stopped")])
def test_status_and_clean_see_that_the_lease_of_a_dead_node_has_run_out(tmp_path, age, state):
    folder = attempt(tmp_path, 2)[0].path
    leave_a_lease_of_another_machine(tmp_path, age)
    assert call(TOOL, "status", tmp_path).stdout.splitlines()[1].startswith(state)
    assert list(tmp_path.glob(".locks/*.lease"))  # Its holder may only be paused.
    call(TOOL, "clean", tmp_path, "--checkpoints", "--yes")
    assert (folder / "checkpoint.npz").exists() == (state == "running")


@not_on_windows("nobody can delete the lease there while its holder has it open")
def test_a_holder_that_was_paused_past_its_lease_writes_nothing_more(tmp_path):
    class Paused(Interrupting):
        def progress(self, progress):
            if progress.activity == "training" and not self.activities:
                self.activities.add("paused")
                (lease,) = tmp_path.glob(".locks/*.lease")
                lease.unlink()  # As the process does that takes over.
                (self.log,) = tmp_path.glob("runs/*/train.part")
                self.games = self.log.read_bytes()

        def note(self, message):
            self.notes.append((message, self.log.read_bytes() == self.games))

    outcome = runner.execute(job(tmp_path), monitor := Paused())
    assert monitor.notes == [("another process took this run over while this one was paused", True)]
    assert fingerprint(outcome.path) == fingerprint(train(tmp_path / "clean").path)


def test_a_node_whose_clock_is_ahead_leaves_a_live_lease_alone(tmp_path, monkeypatch):
    leave_a_lease_of_another_machine(tmp_path)
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + 60)
    assert job(tmp_path).lock().is_busy()
    assert list(tmp_path.glob(".locks/*.lease"))


def test_a_share_of_macos_without_flock_gets_a_lease(tmp_path, monkeypatch):
    monkeypatch.setattr(errno, "ENOTSUP", 45)  # On Linux it is the same as EOPNOTSUPP.
    without_flock(monkeypatch, errno.ENOTSUP)
    assert attempt(tmp_path)[0].error is None
