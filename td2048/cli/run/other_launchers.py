"""Hearing back from the jobs of Hydra's other launchers, such as joblib, which run in other processes.

Each job leaves a note in the results folder, and the command collects the notes at its end.
"""

import contextlib
import itertools
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from td2048.config.identity import Identity
from td2048.storage.locks import locks_folder
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job


def words_of_each_run(jobs: Sequence[Job], batch: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """The overrides of each distinct run, given a request's jobs and the overrides of each of its cells."""
    distinct: dict[Identity, Sequence[str]] = {}
    for job, words in zip(jobs, itertools.cycle(batch)):
        distinct.setdefault(job.identity, [*words, f"seed={job.config.seed}", "seeds=null"])
    return list(distinct.values())


def leave_note(job: Job, notes_name: str, error: str | None, hydra_folder: str) -> None:
    """Note the name of a job's run, its error if it failed, and the folder that Hydra made for it."""
    with contextlib.suppress(OSError):
        folder = locks_folder(job.options.out) / notes_name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / str(job.identity)).write_text(json.dumps([job.listed_name, error, hydra_folder]))


def collect_notes(sweep: Sweep, notes_name: str, out: Path, sweep_folder: Path) -> None:
    """Add the runs that have left notes to the sweep, with their failures."""
    notes, manifest = locks_folder(out) / notes_name, sweep.manifest
    for note in sorted(notes.glob("*")):
        with contextlib.suppress(OSError, ValueError):
            name, error, hydra_folder = json.loads(note.read_text())
            sweep.folder = sweep.folder or sweep_folder
            manifest.runs.setdefault(name, {})
            if error:
                manifest.errors[name] = error
            os.rmdir(hydra_folder)  # Hydra makes one for each job, and we write nothing there.
    if sweep.folder and notes.exists():
        manifest.write(sweep.folder)
    shutil.rmtree(notes, ignore_errors=True)
