"""The lock that lets only one process at a time write to a run.

It has two parts. The operating system's file lock (flock) is exact, and ends when its holder dies, but some
network file systems lack it or honour it only within one machine. So the holder also takes a lease: a small
file that it keeps touching, and that others respect until it has not been touched for LEASE_SECONDS.
"""

import contextlib
import os
import tempfile
from pathlib import Path
from typing import Self

from filelock import FileLock, SoftFileLease, Timeout

from td2048 import system

LEASE_SECONDS = 30.0


class LockLostError(Exception):
    """This process paused for longer than its lease, and another one has taken the run over."""


def locks_folder(out: str | Path) -> Path:
    """Where a results folder keeps its locks, and the other files by which processes coordinate."""
    return Path(out, ".locks")


class RunLock:
    """The lock of the run with this identity in the results folder `out`."""

    def __init__(self, out: str | Path, identity: str) -> None:
        self._folder = locks_folder(out)
        self._flock = FileLock(self._folder / identity)
        self._lease_file = self._folder / f"{identity}.lease"
        self._lease = SoftFileLease(self._lease_file, lease_duration=LEASE_SECONDS)
        self._our_claim = b""  # The lease's content, which differs for each holder.

    def acquire(self, timeout: float = -1) -> Self:
        """Take the lock, or raise filelock.Timeout after `timeout` seconds. -1 waits without limit."""
        self._take_flock(timeout)
        try:
            if self._lease_has_run_out():
                self._lease_file.unlink(missing_ok=True)
            self._lease.acquire(timeout)
            self._our_claim = self._lease_file.read_bytes()
        except BaseException:
            self.release()
            raise
        return self

    def release(self) -> None:
        """Give the lock up. It does no harm if the lock is not held."""
        try:
            self._lease.release()
        finally:
            self._flock.release()

    def __enter__(self) -> Self:
        return self if self._lease.is_locked else self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def require_held(self) -> None:
        """Raise LockLostError unless the lease is still ours. Call this before each write to the run."""
        with contextlib.suppress(FileNotFoundError):
            if self._lease_file.read_bytes() == self._our_claim:
                return
        raise LockLostError

    def is_busy(self) -> bool:
        """Whether another process holds the lock. Asking never takes a lease away from its holder."""
        try:
            self._take_flock(0)
            if self._lease_file.exists() and not self._lease_has_run_out():
                self._lease.acquire(0)  # This succeeds if the holder was on this machine and has died.
        except Timeout:
            return True
        except OSError:
            return False  # Nobody can be training in a folder that cannot be written.
        finally:
            self.release()
        return False

    def _take_flock(self, timeout: float) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        if system.has_flock(self._folder):
            self._flock.acquire(timeout)

    def _lease_has_run_out(self) -> bool:
        with contextlib.suppress(OSError):
            last_touched = self._lease_file.stat().st_mtime
            # A new file gives the time on the file server's clock, which may differ from ours.
            with tempfile.TemporaryFile(dir=self._folder) as probe:
                return os.fstat(probe.fileno()).st_mtime - last_touched > LEASE_SECONDS
        return False


def waiting_folder(out: str | Path, trunk_id: str) -> Path:
    """The folder with an empty file for each run that has yet to start from a trunk, under the name of that run."""
    return locks_folder(out) / f"{trunk_id}.claims"
