"""Repeating or repairing a finished run without putting it at risk.

The new files are made in a draft, which is a hidden folder inside the run's own. They replace the old ones
only once the draft is complete. The caller of each function holds the run's lock.
"""

import shutil

from td2048.display.progress import Monitor
from td2048.storage.atomic_files import link_or_copy
from td2048.storage.integrity import checksums, damaged_files, description_files, is_complete
from td2048.storage.run_folder import GAME_KINDS, RunFolder
from td2048.storage.run_record import read_record, record_or_none, write_record
from td2048.training.job import Job
from td2048.training.job_records import write_descriptions


def prepare(job: Job, folder: RunFolder, monitor: Monitor) -> RunFolder | None:
    """Return the draft in which a finished run has to be trained or tested again, or None if it need not be."""
    for draft in folder.drafts:
        draft_record = record_or_none(draft)
        if draft_record and is_complete(draft, str(job.identity), draft.weights.name in draft_record.files):
            move_in(draft, folder)  # Its process died while doing this.
    if job.options.rerun:
        return folder.rerun

    record = read_record(folder)
    damaged = damaged_files(folder, record, job.needs_weights)
    if not damaged:
        return None
    monitor.note(f"{' and '.join(path.name for path in damaged)} missing or damaged; repairing the run")
    descriptions = description_files(folder, record)
    if set(damaged) <= set(descriptions):
        write_descriptions(job, folder, record)
        record.files = {**record.files, **checksums(descriptions)}
        write_record(folder, record)
        return None
    if folder.weights in damaged and not job.reproducible:
        monitor.note("this run is not reproducible, so new scores will replace its old ones")

    draft = folder.repair
    if not draft.record_file.exists():  # A new repair starts from whatever the run still has.
        draft.path.mkdir(exist_ok=True)
        for path in (folder.weights, *map(folder.games, GAME_KINDS), folder.record_file):
            if path.is_file():
                link_or_copy(path, draft.path / path.name)
    return draft


def move_in(draft: RunFolder, folder: RunFolder) -> None:
    """Replace a run's files by those of a complete draft, and remove all its drafts."""
    record = read_record(draft)
    for name in record.files:
        link_or_copy(draft.path / name, folder.path / name)
    write_record(folder, record)
    for each in folder.drafts:
        each.record_file.unlink(missing_ok=True)  # First, so that half a draft is never taken for one.
        shutil.rmtree(each.path, ignore_errors=True)
