"""The function `td2048.pack`, which hands one sweep on."""

import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import BinaryIO

from td2048 import system
from td2048.analysis.reporting.writer import write_report
from td2048.errors import InputError
from td2048.storage.parents import init_copy
from td2048.storage.run_copies import copy_run, find_init
from td2048.storage.run_folder import RunFolder
from td2048.storage.store import Store
from td2048.storage.sweeps import StoredSweep, named_sweep
from td2048.storage.user_files import require_replaceable, write_files


def pack(
    sweep: str | os.PathLike[str], file: str | os.PathLike[str], *, weights: bool = False, force: bool = False
) -> Path:
    """Write one sweep into a zip file, as the command `td2048 pack` does.

    It unpacks into a results folder that has the name of the file, and only this sweep: its runs, their ideas and
    starting weights, and its report. Wherever that lies, `report` gives the same numbers, and `verify` works.

    Args:
        sweep: The sweep's name, or its folder.
        file: The zip file to write.
        weights: Also pack the trained weights.
        force: Replace the file even if td2048 did not write it.

    Returns:
        The path of the file.

    Example:
        >>> runs = td2048.sweep({"alpha": [0.1, 0.05]}, pattern="2x4", episodes=100, name="rates")
        >>> td2048.pack("rates", "rates.zip").name
        'rates.zip'
    """
    target = Path(file)
    if target.suffix.lower() != ".zip":
        raise InputError(f"{target} must end in .zip")
    if not (stored := named_sweep(Path(sweep))):
        raise InputError(f"{sweep} is not a sweep. td2048 status lists their names")
    require_replaceable([target], force)
    with tempfile.TemporaryDirectory(prefix="td2048-pack-") as scratch:
        out = Path(scratch, target.stem)
        large = _copy_sweep(stored, out, weights)
        write_report(out / "sweeps" / stored.name)
        files = {
            path: path for path in sorted(out.rglob("*")) if path.is_file() and ".locks" not in path.parts
        }

        def write(stream: BinaryIO) -> None:
            with zipfile.ZipFile(
                stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
            ) as archive:
                for place, source in (files | large).items():
                    archive.write(source, place.relative_to(scratch))

        write_files({target: write}, force)
    return target


def _copy_sweep(sweep: StoredSweep, out: Path, with_weights: bool) -> dict[Path, Path]:
    """Copy the small files. Return where each file of weights belongs, with where it is now."""
    store, large = Store(sweep.out), {}
    for name in sweep.manifest.runs:
        folder, copy = store.folder(name), RunFolder(out / "runs" / name)
        if not (record := copy_run(folder, copy)):
            continue
        if with_weights and record.is_finished and folder.weights.exists():
            large[copy.weights] = folder.weights
        if record.contents.init and (place := init_copy(out, record.contents.init)) not in large:
            if init := find_init(sweep.out, record):
                large[place] = init
            else:
                system.say(
                    f"note: the starting weights of {name} are gone, so verify cannot check it", sys.stderr
                )
    if not (out / "runs").exists():
        raise InputError(f"none of the runs of {sweep.name} has started, so there is nothing to pack")
    folder_of_copy = out / "sweeps" / sweep.name
    sweep.manifest.copy_to(folder_of_copy)
    for winners in ("recipe", "pattern"):
        if (sweep.folders[0] / winners).is_dir():
            shutil.copytree(sweep.folders[0] / winners, folder_of_copy / winners)
    return large
