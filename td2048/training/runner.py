"""Carrying out one run: lock it, and then skip, repair, repeat or attempt it."""

import contextlib
import shutil
import traceback
from collections.abc import Iterator

from filelock import Timeout

from td2048.config import code
from td2048.errors import InputError, cause
from td2048.storage.events import write_whole_events
from td2048.storage.files import share
from td2048.storage.integrity import checksums, damaged_files, descriptions, is_done
from td2048.storage.sealed import NewerFormatError
from td2048.storage.store import FINISHED, RunFolder
from td2048.training.attempt import Attempt
from td2048.training.job import Job
from td2048.training.outcome import Outcome, record_failure, write_descriptions
from td2048.training.progress import Monitor, Progress, StoppedError

# The engine has been imported by now, so this is the code that trains in this process.
_LOADED_CODE = code.read_sources()


def execute(job: Job, monitor: Monitor, test_threads: int = 1) -> Outcome:
    """Bring a run to its end, whatever state it is in. A failure is returned, not raised."""
    try:
        with _locked(job, monitor):
            folder = job.folder()
            if job.is_done(folder):
                return Outcome.of(folder, skipped=True)
            try:
                _make_whole(job, folder, monitor, max(test_threads, job.config.threads))
                if job.options.tensorboard:
                    write_whole_events(folder, job.config)
            except (StoppedError, NewerFormatError):
                raise
            except Exception as error:
                return record_failure(job, folder, cause(error), traceback.format_exc())
            return Outcome.of(folder)
    except (StoppedError, KeyboardInterrupt):
        return Outcome(job.folder().path, stopped=True)
    except OSError as error:  # Not even the lock could be made, so nothing may be written.
        return Outcome(job.folder().path, error=cause(error))


def _make_whole(job: Job, folder: RunFolder, monitor: Monitor, test_threads: int) -> None:
    if not code.edited() == code.edited(_LOADED_CODE) == job.contents.code:
        raise InputError("the learning code here is not the one that this run was planned with; start again")
    record = folder.peek()
    if record.get("status") == FINISHED and job.options.rerun:
        _replace(job, folder, monitor, test_threads)
        return
    if record.get("status") == FINISHED:
        damaged = damaged_files(folder, record, job.options.keep_weights)
        if not damaged:
            return
        monitor.note(f"{' and '.join(path.name for path in damaged)} missing or damaged; repairing the run")
        if set(damaged) <= set(texts := descriptions(folder, record)):
            write_descriptions(job, folder, record)
            if "files" in record:
                folder.write(record | {"files": record["files"] | checksums(texts)})
            return
    Attempt(job, folder, monitor, test_threads).run()


def _replace(job: Job, folder: RunFolder, monitor: Monitor, test_threads: int) -> None:
    """Train a finished run again beside it, and move the new files in once they are whole."""
    fresh = folder.rerun
    if not is_done(fresh, str(job.identity), job.options.keep_weights):
        Attempt(job, fresh, monitor, test_threads).run()
    record = fresh.read()
    for name in record["files"]:
        share(fresh.path / name, folder.path / name)
    if folder.weights.name not in record["files"]:
        folder.weights.unlink(missing_ok=True)
    folder.write(record)
    shutil.rmtree(fresh.path)


@contextlib.contextmanager
def _locked(job: Job, monitor: Monitor) -> Iterator[None]:
    lock = job.lock()
    waiting = False
    while not lock.is_locked:
        try:
            lock.acquire(timeout=0.2)
        except Timeout:
            if not waiting:
                monitor.note("waiting for another process that is working on this run")
                monitor.progress(Progress("waiting"))
            waiting = True
            if monitor.should_stop():
                raise StoppedError from None
    try:
        yield
    finally:
        lock.release()
