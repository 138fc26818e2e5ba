"""What runs inside Ray's workers: the task that carries out one run."""

import contextlib
import gc
import os
import socket
import time
from pathlib import Path
from typing import Any

import ray

from td2048.display.progress import Monitor, Progress
from td2048.storage.provenance import version
from td2048.training.job import Job
from td2048.training.outcome import Outcome

_POST_SECONDS = 0.4


class _PostingMonitor(Monitor):
    """The monitor of a run in a worker."""

    def __init__(self, mailbox: Any, identity: str) -> None:
        self._mailbox = mailbox
        self._identity = identity
        self._progress: Progress | None = None
        self._reply: Any = None
        self._posted = 0.0
        self._told_to_stop = False
        self._has_notes = False
        self._notes: list[str] = []

    def progress(self, progress: Progress) -> None:
        if self._progress is None or progress.activity != self._progress.activity:
            self._posted = 0.0  # A new activity is posted at once.
        self._progress = progress
        self.should_stop()  # This is what posts.

    def note(self, message: str) -> None:
        self._notes.append(message)
        self._has_notes = True

    def deliver_notes(self) -> None:
        """Wait until all notes have arrived. Calls from one process reach the mailbox in order."""
        if self._has_notes:
            with contextlib.suppress(ray.exceptions.RayError):
                ray.get(self._mailbox.post.remote((self._identity, None, self._notes)))

    def should_stop(self) -> bool:
        """Post the progress if that is due. It never waits for the reply, so training does not either."""
        if self._reply is not None and ray.wait([self._reply], timeout=0)[0]:
            try:
                self._told_to_stop |= ray.get(self._reply)
            except ray.exceptions.RayError:
                self._told_to_stop = True  # The command that started this run is gone.
            self._reply = None
        if self._reply is None and time.monotonic() - self._posted >= _POST_SECONDS:
            self._reply = self._mailbox.post.remote((self._identity, self._progress, self._notes))
            self._posted = time.monotonic()
            self._notes = []
        return self._told_to_stop or super().should_stop()


def problem_of_this_node(probe: str, driver_version: str | None) -> str | None:
    """What keeps this node from taking runs, or None.

    Args:
        probe: A file in the results folder that the command has just made.
        driver_version: The version of td2048 that the command runs.
    """
    node, out = f"the node {socket.gethostname()}", Path(probe).parents[1]
    if not os.path.exists(probe):
        return f"{node} cannot see the results folder {out}; set out to a folder that all nodes share"
    if not os.access(out, os.W_OK):
        return f"{node} cannot write to the results folder {out}"
    if version("td2048") != driver_version:
        return f"{node} has td2048 {version('td2048')}, but this is {driver_version}"
    return None


def run_job(job: Job, mailbox: Any, probe: str, driver_version: str | None) -> Outcome:
    """The task that carries out one run."""
    # A node may have joined after the sweep began.
    if problem := problem_of_this_node(probe, driver_version):
        return Outcome(job.folder().path, error=problem)
    from td2048.training.runner import execute

    monitor = _PostingMonitor(mailbox, str(job.identity))
    with monitor.catching_signals():
        outcome = execute(job, monitor)
    if outcome.error:
        gc.collect()  # The traceback still holds the network's memory, and this process will take the next run.
    monitor.deliver_notes()
    return outcome
