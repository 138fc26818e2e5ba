"""`td2048 status` and `td2048 clean`."""

import argparse
import contextlib
from collections import Counter
from pathlib import Path

from td2048.config import labels
from td2048.config.identity import identity_in, readable_part
from td2048.storage.inventory import RUNNING, Stored, bytes_freed, freeable, remove, stored_runs
from td2048.units import counted, size


def _short_name(run: Stored) -> str:
    """With enough of its identity to tell it from its neighbours."""
    name = run.folder.path.name
    identity = identity_in(name)
    if identity and identity == run.record.get("id", identity):
        return f"{readable_part(name)}-{identity[:4]}*"
    return name


def status(arguments: argparse.Namespace) -> None:
    runs, states, total = stored_runs(arguments.out), Counter[str](), 0
    print(f"{'state':<12}{'trained':>7}{'score':>9}{'on disk':>10}  run")
    for run in runs:
        state, used = run.state, run.size
        score = run.record.get("test", {}).get("mean_score", run.record.get("latest_score"))
        figures = (
            f"{run.share:>7.0%}{'' if score is None else f'{score:,.0f}':>9}{size(used) if used else '':>10}"
        )
        print(f"{state:<12}{figures}  {_short_name(run)}")
        states[state] += 1
        total += used
    print(
        f"{counted(len(runs), 'run')}, {size(total)}: "
        + ", ".join(f"{n} {state}" for state, n in states.items())
    )


def _unneeded(run: Stored, files: list[Path], needed: dict[Path, Stored]) -> list[Path]:
    """Those of a run's files from which no other run is going to start."""
    for file in files:
        if waiting := needed.get(file.resolve()):
            print(f"keeping {file.name} of {_short_name(run)}: {_short_name(waiting)} starts from it")
    spared = [file for file in files if file.resolve() in needed]
    if spared and run.folder.record_file in files:
        return []  # A failed run goes whole or not at all.
    return [file for file in files if file not in spared]


def clean(arguments: argparse.Namespace) -> None:
    conditions, runs = labels.parse_conditions(arguments.where), stored_runs(arguments.out)
    picks = (
        arguments.weights,
        arguments.checkpoints,
        arguments.failed or not (arguments.weights or arguments.checkpoints),
    )
    needed = {file: run for run in runs if (file := run.needed_file)}
    chosen = [run for run in runs if run.folder.path.exists()]
    if conditions:
        chosen = [run for run in chosen if labels.matches(run.keys, conditions)]
        if not chosen:
            print(f"Nothing to free: no run has {' '.join(arguments.where)}.")
            return
    listed: list[Path] = []
    freed = 0
    for run in chosen:
        with run.held() if arguments.yes else contextlib.nullcontext(run.state != RUNNING) as free:
            if not free:
                print(f"leaving {_short_name(run)}: it is running")
                continue
            files = _unneeded(run, freeable(run, *picks), needed)
            if not files:
                continue
            names = ", ".join(file.name for file in files)
            what = "the failed run" if run.folder.record_file in files else names
            print(f"{size(sum(file.lstat().st_size for file in files)):>9}  {_short_name(run)}: {what}")
            listed += files
            if arguments.yes:
                freed += bytes_freed(files)
                remove(run, files)
    if not listed:
        print("Nothing to free. Pick with --weights, --checkpoints or --failed.")
    elif arguments.yes:
        print(f"Freed {size(freed)}.")
    else:
        print(f"That would free {size(bytes_freed(listed))}. Nothing was deleted: add --yes for that.")
