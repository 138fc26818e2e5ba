"""Which weights stay on disk, and for how long.

A run's weights stay for good if `weights_stay` says so. Any others are there only for a run that is to go on from
them: a trunk's until the last of its runs has ended, and a shorter run's until the longer one has taken them over.
"""

import contextlib
from pathlib import Path

from td2048 import system
from td2048.storage import inventory
from td2048.storage.locks import waiting_folder
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import record_or_none
from td2048.training.job import Job


def weights_stay(job: Job, folder: RunFolder) -> bool:
    """Whether a run's weights stay for good. Those that an earlier command has kept are never taken away."""
    if job.options.keep_weights:
        return True
    record = record_or_none(folder)
    return folder.weights.exists() and not (record and record.is_temporary)


def reserve_trunks(job: Job) -> None:
    """Keep a run's trunks from being deleted before it has ended, also by a command on another machine."""
    for trunk in () if job.run.contents.is_trunk else job.trunks:
        waiting = waiting_folder(job.options.out, str(trunk.identity))
        waiting.mkdir(parents=True, exist_ok=True)
        (waiting / job.name).touch()


def release(job: Job) -> None:
    """Delete the weights that were there only for this run. Call this once it has its result, or is given up."""
    for trunk in () if job.run.contents.is_trunk else job.trunks:
        _release_trunk(trunk, job)
    store = job.store()
    own = job.folder(store)
    if not job.is_continued or own.handover.exists():
        for folder in store.with_same_training(job.identity):
            if folder != own or not job.is_continued:
                system.discard(folder.handover)


def _release_trunk(trunk: Job, job: Job) -> None:
    waiting = waiting_folder(job.options.out, str(trunk.identity))
    with contextlib.suppress(OSError):
        (waiting / job.name).unlink()
    folder = trunk.folder()
    if weights_stay(trunk, folder) or not (record := record_or_none(folder)) or not record.is_temporary:
        return
    stored = inventory.StoredRun(Path(job.options.out), folder, record)
    with contextlib.suppress(OSError), stored.locked_if_free() as is_free:
        if is_free and not any(waiting.glob("*")):
            inventory.delete(stored, inventory.own_files(folder))
