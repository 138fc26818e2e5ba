"""The command `td2048 clean`, which frees the disk space of a results folder."""

import argparse
import contextlib
from pathlib import Path

from td2048.config.identity import identity_in, readable_part, shown_name
from td2048.config.labels import recipe_label
from td2048.errors import InputError
from td2048.storage.inventory import (
    StoredRun,
    bytes_freed,
    deletable_files,
    delete,
    needed_files,
    picked,
    stored_runs,
)
from td2048.storage.run_record import Status, is_divergence
from td2048.units import counted, size


def _short_name(run: StoredRun) -> str:
    """Its folder's name with most of the identity left out, in a form that a shell completes. Or what was typed."""
    name = run.folder.path.name
    short = f"{readable_part(name)}-{run.identity[:4]}*" if identity_in(name) == run.identity else name
    with contextlib.suppress(InputError):
        if run.record and not run.is_trunk and (typed := recipe_label(run.keys)):
            return f"{typed} seed={run.record.run.seed} (*-{run.identity[:4]}*{run.identity[-4:]})"
        if run.record and shown_name(name, run.record.run) != name:
            return f"{short} (pattern={run.record.run.pattern.name})"
    return short


def _unneeded(run: StoredRun, files: list[Path], needed: dict[Path, StoredRun]) -> list[Path]:
    """Those of a run's files from which no other run is going to start."""
    spared = [file for file in files if file.resolve() in needed]
    for file in spared:
        print(
            f"keeping {file.name} of {_short_name(run)}: {_short_name(needed[file.resolve()])} starts from it"
        )
    if spared and run.folder.record_file in files:
        return []  # A failed run is deleted as a whole or not at all.
    return [file for file in files if file not in spared]


def clean(arguments: argparse.Namespace) -> None:
    """List the files that the flags pick, and with --yes delete them."""
    runs = stored_runs(arguments.out)
    needed = needed_files(arguments.out, runs)
    chosen = [run for run in runs if run.folder.path.exists()]
    if arguments.where:
        chosen = picked(chosen, arguments.where)
        if not chosen:
            print(f"Nothing to free: no run has {' '.join(arguments.where)}.")
            return

    failed = arguments.failed or not (arguments.weights or arguments.checkpoints)
    listed: list[Path] = []
    freed = 0
    for run in chosen:
        # Taking a lock can end a paused process's lease, so a mere listing only looks at it.
        lock = run.locked_if_free() if arguments.yes else contextlib.nullcontext(run.status != Status.RUNNING)
        with lock as is_free:
            if not is_free:
                print(f"leaving {_short_name(run)}: it is running")
                continue
            files = _unneeded(
                run, deletable_files(run, arguments.weights, arguments.checkpoints, failed), needed
            )
            if not files:
                if failed and run.record and run.record.status == Status.FAILED and run.folder.saved_networks:
                    print(
                        f"keeping {_short_name(run)}: its command can go on from it. --checkpoints deletes that"
                    )
                continue
            what = (
                "the failed run"
                if run.folder.record_file in files
                else ", ".join(file.name for file in files)
            )
            print(f"{size(sum(file.lstat().st_size for file in files)):>9}  {_short_name(run)}: {what}")
            listed += files
            if arguments.yes:
                freed += bytes_freed(files)
                delete(run, files)
    if failed and (diverged := sum(is_divergence(run.record and run.record.error) for run in chosen)):
        print(
            f"keeping the records of {counted(diverged, 'run')} that diverged: that is a result, which counts as a "
            "score of 0, and training them again would repeat it"
        )
    if not listed:
        print("Nothing to free. Say what to delete with --weights, --checkpoints or --failed.")
    elif arguments.yes:
        print(f"Freed {size(freed)}.")
    else:
        print(f"That would free {size(bytes_freed(listed))}. Nothing was deleted: add --yes for that.")
