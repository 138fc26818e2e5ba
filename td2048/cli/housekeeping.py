"""`td2048 status` and `td2048 clean`."""

import argparse
import os
from collections import Counter
from pathlib import Path

from td2048.config import labels
from td2048.config.identity import identity_in, readable_part
from td2048.errors import InputError
from td2048.storage.housekeeping import Stored, bytes_freed, freeable, remove, stored_runs
from td2048.storage.store import FINISHED, stored_config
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


def _matches(run: Stored, conditions: dict[str, list[str]]) -> bool:
    try:
        keys = labels.key_values(stored_config(run.record)) if conditions else {}
    except (InputError, KeyError):
        return False
    return labels.matches({**keys, "name": run.folder.path.name}, conditions)


def clean(arguments: argparse.Namespace) -> None:
    conditions, runs = labels.parse_conditions(arguments.where), stored_runs(arguments.out)
    picks = (
        arguments.weights,
        arguments.checkpoints,
        arguments.failed or not (arguments.weights or arguments.checkpoints),
    )
    starts = {
        run.record.get("config", {}).get("init") for run in runs if run.record.get("status") != FINISHED
    }
    listed: list[Path] = []
    freed = 0
    for run in (run for run in runs if run.folder.path.exists() and _matches(run, conditions)):
        with run.held() as free:
            files = freeable(run, *picks) if free else []
            if run.folder.weights in files and starts & set(
                map(os.path.abspath, (run.folder.path, run.folder.weights))
            ):
                print(f"keeping the weights of {_short_name(run)}: an unfinished run starts from them")
                files.remove(run.folder.weights)
            if not free:
                print(f"leaving {_short_name(run)}: it is running")
            if files:
                what = (
                    "the failed run"
                    if run.folder.record_file in files
                    else ", ".join(file.name for file in files)
                )
                print(f"{size(sum(file.lstat().st_size for file in files)):>9}  {_short_name(run)}: {what}")
            listed += files
            if files and arguments.yes:
                freed += bytes_freed(files)
                remove(run, files)
    if not listed:
        print("Nothing to free. Pick with --weights, --checkpoints or --failed.")
    elif arguments.yes:
        print(f"Freed {size(freed)}.")
    else:
        print(f"That would free {size(bytes_freed(listed))}. Nothing was deleted: add --yes for that.")
