"""Other launchers run jobs in other processes, or on other machines. Each job leaves a note for the command."""

import contextlib
import json
import os
import shutil
from pathlib import Path

from td2048.storage.locks import locks_folder
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job


def leave_note(job: Job, token: str, name: str, error: str | None, hydra_folder: str) -> None:
    with contextlib.suppress(OSError):
        (folder := locks_folder(job.options.out) / token).mkdir(parents=True, exist_ok=True)
        (folder / str(job.identity)).write_text(json.dumps([name, error, hydra_folder]))


def collect_notes(sweep: Sweep, token: str, out: Path, sweep_folder: Path) -> None:
    """Make those runs part of the sweep, with their failures."""
    notes, manifest = locks_folder(out) / token, sweep.manifest
    names = dict.fromkeys(manifest.runs)
    for note in sorted(notes.glob("*")):
        with contextlib.suppress(OSError, ValueError):
            name, error, hydra_folder = json.loads(note.read_text())
            sweep.folder = sweep.folder or sweep_folder
            names[name] = None
            manifest.errors |= {name: error} if error else {}
            os.rmdir(hydra_folder)  # Hydra makes one for each job, and we write nothing there.
    manifest.runs = list(names)
    shutil.rmtree(notes, ignore_errors=True)
