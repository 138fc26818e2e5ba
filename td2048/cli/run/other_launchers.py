"""Hearing back from the jobs of Hydra's other launchers, such as joblib, which run in other processes.

Each job leaves a note in the results folder, and the command collects the notes at its end.
"""

import contextlib
import itertools
import json
import os
import shutil
from pathlib import Path

from td2048.cli.run.overrides import as_word
from td2048.config.identity import Identity
from td2048.config.key_names import Keys
from td2048.storage.locks import locks_folder
from td2048.sweeping.request import Request
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job


def words_of_each_run(request: Request) -> list[list[str]]:
    """The overrides of each distinct run of a request."""
    distinct: dict[Identity, Keys] = {}
    for job, combination in zip(request.jobs, itertools.cycle(request.combinations)):
        distinct.setdefault(
            job.identity, {**combination, "seed": job.run.seed, "seeds": None, "sweeps": None}
        )
    return [list(itertools.starmap(as_word, combination.items())) for combination in distinct.values()]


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
