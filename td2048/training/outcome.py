"""A run's record as an attempt begins or fails, and what the caller is told of it."""

import contextlib
import dataclasses
import datetime
import json
import math
from dataclasses import dataclass
from pathlib import Path

import yaml

from td2048.config.schema import nest
from td2048.engine.network.tuples import name_of
from td2048.storage.atomic_files import write_text
from td2048.storage.integrity import checksums, is_intact
from td2048.storage.provenance import provenance
from td2048.storage.store import FAILED, FINISHED, UNFINISHED, Record, RunFolder, stored_config
from td2048.training.job import Job


@dataclass(frozen=True)
class Outcome:
    path: Path
    mean_score: float = math.nan
    win_rate: float = math.nan
    skipped: bool = False
    stopped: bool = False
    error: str | None = None

    @classmethod
    def of(cls, folder: RunFolder, skipped: bool = False) -> "Outcome":
        """The outcome of a finished run."""
        record = folder.read()
        test, wins = record["test"], stored_config(record).win_rate
        return cls(folder.path, test.get("mean_score", math.nan), test.get(wins, math.nan), skipped)


def _describe(job: Job, folder: RunFolder) -> Record:
    folder.path.mkdir(parents=True, exist_ok=True)
    flat = {**job.config.flat(), "pattern.tuples": list(map(name_of, job.config.pattern.tuples))}
    record = folder.peek()
    record.setdefault("started", datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"))
    record.update(id=str(job.identity), config=json.loads(json.dumps(flat)), provenance=provenance())
    record.update(contents=dataclasses.asdict(job.contents))
    record.update(reproducible=job.config.reproducible, workers=job.options.workers)
    return record


def write_descriptions(job: Job, folder: RunFolder, record: Record) -> None:
    if job.idea:
        write_text(folder.idea_file, job.idea.source)
    write_text(
        folder.config_file, yaml.safe_dump(nest(record["config"]), sort_keys=False, default_flow_style=None)
    )


def open_record(job: Job, folder: RunFolder) -> Record:
    """Make the run's folder ready for an attempt. The caller holds the run's lock."""
    lost_its_record = not folder.peek()
    record = _describe(job, folder)
    if lost_its_record:  # Its weights stay, whatever this command's keep_weights says.
        record["files"] = checksums(path for path in [folder.weights] if path.exists())
    elif "files" not in record:  # Format 1: what is whole now need not be made again.
        kept = (folder.games("test"), folder.weights)
        record["files"] = checksums(path for path in kept if is_intact(folder, record, path))
    for outdated in ("error", "test", "marks"):
        record.pop(outdated, None)
    record["status"] = UNFINISHED
    for leftover in (folder.error_file, *folder.path.glob(".*.tmp")):
        leftover.unlink(missing_ok=True)
    folder.write(record)
    write_descriptions(job, folder, record)
    return record


def record_failure(job: Job, folder: RunFolder, reason: str, details: str) -> Outcome:
    """The caller holds the run's lock. On a full disk the reason is only returned."""
    with contextlib.suppress(OSError):
        if folder.peek().get("status") != FINISHED:  # A failed rerun or repair leaves the run as it was.
            folder.write({**_describe(job, folder), "status": FAILED, "error": reason})
    with contextlib.suppress(OSError):
        write_text(folder.error_file, details)
    return Outcome(folder.path, error=reason)
