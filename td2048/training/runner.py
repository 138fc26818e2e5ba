"""Carrying out one run: lock it, and then skip, repair, repeat or attempt it."""

import contextlib
import dataclasses
import shutil
import traceback

from filelock import Timeout

from td2048.config import code_digest
from td2048.errors import InputError, cause
from td2048.storage.atomic_files import share
from td2048.storage.checksums import NewerFormatError
from td2048.storage.integrity import checksums, damaged_files, descriptions, is_done
from td2048.storage.locks import LockLostError, RunLock
from td2048.storage.store import FINISHED, KINDS, RunFolder, announce
from td2048.storage.tensorboard_files import write_whole_events
from td2048.training.attempt import Attempt
from td2048.training.job import Job
from td2048.training.outcome import Outcome, record_failure, write_descriptions
from td2048.training.progress import Monitor, Progress, StoppedError

# The engine has been imported by now, so this is the code that trains in this process.
_LOADED_CODE = code_digest.read_sources()


def execute(job: Job, monitor: Monitor, test_threads: int = 1) -> Outcome:
    """Bring a run to its end, whatever state it is in. A failure is returned, not raised."""
    try:
        while True:
            with contextlib.suppress(LockLostError), _wait_for_lock(job, monitor) as lock:
                return _execute_locked(job, monitor, lock, max(test_threads, job.config.threads))
            monitor.note("another process took this run over while this one was paused")
    except (StoppedError, KeyboardInterrupt):
        return Outcome(job.folder().path, stopped=True)
    except OSError as error:  # Not even the lock could be made, so nothing may be written.
        return Outcome(job.folder().path, error=cause(error))


def _execute_locked(job: Job, monitor: Monitor, lock: RunLock, test_threads: int) -> Outcome:
    folder = job.folder()
    if job.is_done(folder):
        return Outcome.of(folder, skipped=True)
    try:
        if not code_digest.edited() == code_digest.edited(_LOADED_CODE) == job.contents.code:
            raise InputError(
                "the learning code here is not the one that this run was planned with; start again"
            )
        if folder.peek().get("status") == FINISHED:
            _renew(job, folder, monitor, lock, test_threads)
        else:
            announce(job.options.out, job.identity, folder)
            Attempt(job, folder, monitor, lock, test_threads).run()
        if job.options.tensorboard:
            write_whole_events(folder, job.config)
    except (StoppedError, NewerFormatError, LockLostError):
        raise
    except Exception as error:
        lock.require_held()
        return record_failure(job, folder, cause(error), traceback.format_exc())
    folder.error_file.unlink(missing_ok=True)
    return Outcome.of(folder)


def _renew(job: Job, folder: RunFolder, monitor: Monitor, lock: RunLock, test_threads: int) -> None:
    """Repeat or repair a finished run. The work is done in a draft, so the run stays until that is whole."""
    for draft in folder.drafts:
        has_weights = draft.weights.name in draft.peek().get("files", {})
        if is_done(draft, str(job.identity), has_weights):  # It was being moved in when its process died.
            _move_in(draft, folder)
    record = folder.read()
    if job.options.rerun:
        draft = folder.rerun
    else:
        damaged = damaged_files(folder, record, job.options.keep_weights)
        if not damaged:
            return
        monitor.note(f"{' and '.join(path.name for path in damaged)} missing or damaged; repairing the run")
        if set(damaged) <= set(texts := descriptions(folder, record)):
            write_descriptions(job, folder, record)
            if "files" in record:
                folder.write(record | {"files": record["files"] | checksums(texts)})
            return
        if folder.weights in damaged and not job.config.reproducible:
            monitor.note("this run is not reproducible, so new scores will replace its old ones")
        draft = folder.repair
        _copy_for_repair(folder, draft)
    if folder.weights.exists():  # Weights are replaced, never taken away.
        job = dataclasses.replace(job, options=dataclasses.replace(job.options, keep_weights=True))
    Attempt(job, draft, monitor, lock, test_threads).run()
    _move_in(draft, folder)


def _copy_for_repair(folder: RunFolder, draft: RunFolder) -> None:
    """A repair starts from whatever the run still has, unless an earlier one has already begun."""
    if not draft.record_file.exists():
        draft.path.mkdir(exist_ok=True)
        for path in (folder.weights, *map(folder.games, KINDS), folder.record_file):
            if path.is_file():
                share(path, draft.path / path.name)


def _move_in(draft: RunFolder, folder: RunFolder) -> None:
    record = draft.read()
    for name in record["files"]:
        share(draft.path / name, folder.path / name)
    folder.write(record)
    for each in folder.drafts:
        each.record_file.unlink(missing_ok=True)  # First, so that half a draft is never taken for one.
        shutil.rmtree(each.path, ignore_errors=True)


def _wait_for_lock(job: Job, monitor: Monitor) -> RunLock:
    lock, waiting = job.lock(), False
    while True:
        try:
            return lock.acquire(timeout=0.2)
        except Timeout:
            if not waiting:
                monitor.note("waiting for another process that is working on this run")
                monitor.progress(Progress("waiting"))
            waiting = True
            if monitor.should_stop():
                raise StoppedError from None
