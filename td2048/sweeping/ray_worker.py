"""What runs inside Ray: the task of one run, and the mailbox between tasks and driver."""

import contextlib
import gc
import os
import socket
import time
from pathlib import Path
from typing import Any

import ray

from td2048.storage.provenance import version
from td2048.training.job import Job
from td2048.training.outcome import Outcome
from td2048.training.progress import Monitor, Progress

_POST_SECONDS = 0.4

Message = tuple[str, Progress | None, list[str]]  # The run's identity, its progress, and its notes.


class Mailbox:
    """Ray's processes do not see Ctrl-C, so runs ask here whether to stop."""

    def __init__(self) -> None:
        self._messages: list[Message] = []
        self._stopping = False

    def post(self, message: Message) -> bool:
        self._messages.append(message)
        return self._stopping

    def collect(self, stopping: bool) -> list[Message]:
        messages, self._messages, self._stopping = self._messages, [], stopping
        return messages


class _PostingMonitor(Monitor):
    def __init__(self, mailbox: Any, identity: str) -> None:
        self._mailbox, self._identity = mailbox, identity
        self._progress: Progress | None = None
        self._reply: Any = None
        self._posted = 0.0
        self._told_to_stop = self._noted = False
        self._notes: list[str] = []

    def progress(self, progress: Progress) -> None:
        if self._progress is None or progress.phase != self._progress.phase:
            self._posted = 0.0
        self._progress = progress
        self.should_stop()

    def note(self, message: str) -> None:
        self._notes.append(message)
        self._noted = True

    def deliver_notes(self) -> None:
        """Calls from one process reach the mailbox in order, so this waits for earlier ones too."""
        if self._noted:
            with contextlib.suppress(ray.exceptions.RayError):
                ray.get(self._mailbox.post.remote((self._identity, None, self._notes)))

    def should_stop(self) -> bool:
        """Never waits for the mailbox, so that training does not either."""
        if self._reply is not None and ray.wait([self._reply], timeout=0)[0]:
            try:
                self._told_to_stop |= ray.get(self._reply)
            except ray.exceptions.RayError:
                self._told_to_stop = True  # The driver is gone.
            self._reply = None
        if self._reply is None and time.monotonic() - self._posted >= _POST_SECONDS:
            self._reply = self._mailbox.post.remote((self._identity, self._progress, self._notes))
            self._posted, self._notes = time.monotonic(), []
        return self._told_to_stop or super().should_stop()


def inspect_node(token: str, driver_version: str | None) -> str | None:
    """What keeps this node from taking runs, if anything. The driver has just written the token."""
    node, out = f"the node {socket.gethostname()}", Path(token).parents[1]
    if not os.path.exists(token):
        return f"{node} cannot see the results folder {out}; set out to a folder that all nodes share"
    if not os.access(out, os.W_OK):
        return f"{node} cannot write to the results folder {out}"
    if version("td2048") != driver_version:
        return f"{node} has td2048 {version('td2048')}, but this is {driver_version}"
    return None


def run_job(job: Job, mailbox: Any, token: str, driver_version: str | None) -> Outcome:
    # A node may have joined after the sweep began.
    if problem := inspect_node(token, driver_version):
        return Outcome(job.folder().path, error=problem)
    from td2048.training.runner import execute

    monitor = _PostingMonitor(mailbox, str(job.identity))
    with monitor.catching_signals():
        outcome = execute(job, monitor)
    if outcome.error:
        gc.collect()  # A traceback holds the tables, and this process takes the next run.
    monitor.deliver_notes()
    return outcome
