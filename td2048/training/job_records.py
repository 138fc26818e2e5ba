"""Writing down what a job is, when an attempt at it begins or fails. The caller holds the run's lock."""

import contextlib
import dataclasses
import datetime
import json
from typing import Any

from td2048.config.key_names import DIGEST_COLUMNS, split_key
from td2048.engine.network.tuples import name_of
from td2048.paths import discreet, portable
from td2048.storage.atomic_files import write_text
from td2048.storage.provenance import provenance
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import RunRecord, Status, record_or_none, write_config, write_record
from td2048.training.job import Job


def _settings_of(job: Job) -> dict[str, Any]:
    """Its keys as they will be read back: with lists in place of tuples, and with paths that give nothing away."""
    flat = {**job.run.flat(), "pattern.tuples": list(map(name_of, job.run.pattern.tuples))}
    files: dict[str, str] = {}
    for name, path in flat.items():
        phase, key = split_key(name)
        if key in DIGEST_COLUMNS and path:
            short = portable(path, job.working_folder)
            # A phase with another idea of the same name must not seem to go on with the old one.
            flat[name] = short if files.setdefault(short, path) == path else f"phase{phase}/{short}"
    return dict(json.loads(json.dumps(flat)))


def _record_of(job: Job, folder: RunFolder, status: Status) -> RunRecord:
    """The job's record with this status. It keeps the progress of any earlier attempt."""
    settings = _settings_of(job)
    earlier = record_or_none(folder) or RunRecord(str(job.identity), status, settings)
    return dataclasses.replace(
        earlier,
        is_temporary=not job.options.keep_weights or None,
        parent=job.run.parent or earlier.parent,
        recipe=job.run.recipe or earlier.recipe,
        id=str(job.identity),
        status=status,
        settings=settings,
        contents=job.run.contents,
        started=earlier.started or datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        provenance=provenance(),
        reproducible=job.reproducible,
        workers=job.options.workers,
        sizes=job.sizes,
        files=dict(earlier.files),
    )


def write_descriptions(job: Job, folder: RunFolder, record: RunRecord) -> None:
    """Write config.yaml, and the copies of the ideas and of the player."""
    for phase, idea in enumerate(job.ideas, 1):
        if idea:
            write_text(folder.idea_file(phase), idea.source)
    if job.player:
        write_text(folder.player_file, job.player.source)
    write_config(folder, record)


def begin_record(job: Job, folder: RunFolder) -> RunRecord:
    """Make a folder ready for an attempt, and return its record, which now says unfinished."""
    folder.path.mkdir(parents=True, exist_ok=True)
    record = _record_of(job, folder, Status.UNFINISHED)
    record.error = record.test = record.log_positions = None
    for leftover in (folder.error_file, *folder.path.glob(".*.tmp")):
        leftover.unlink(missing_ok=True)
    write_record(folder, record)
    write_descriptions(job, folder, record)
    return record


def record_failure(job: Job, folder: RunFolder, reason: str, details: str) -> None:
    """Mark a run as failed, as far as the disk allows. A failed rerun or repair leaves it finished."""
    with contextlib.suppress(OSError):
        folder.path.mkdir(parents=True, exist_ok=True)
        earlier = record_or_none(folder)
        if earlier is None or not earlier.is_finished:
            write_record(
                folder, dataclasses.replace(_record_of(job, folder, Status.FAILED), error=discreet(reason))
            )
    with contextlib.suppress(OSError):
        write_text(folder.error_file, details)
