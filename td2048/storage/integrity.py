"""Checking a run's files against the checksums in its record."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from td2048.errors import InputError
from td2048.storage.checksums import file_checksum
from td2048.storage.game_log import EMPTY, Games, joined, read_games, read_up_to
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import RunRecord, record_or_none


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    """The checksum of each file, by its name, as a record keeps them."""
    return {path.name: file_checksum(path) for path in paths}


def description_files(folder: RunFolder, record: RunRecord | None) -> list[Path]:
    """The files that say what the run is. They can be written again without any training."""
    files = [folder.config_file]
    if record:
        files += [folder.idea_file(phase) for phase, idea in enumerate(record.contents.ideas, 1) if idea]
        files += [folder.player_file] if record.contents.player else []
    return files


def is_intact(record: RunRecord, path: Path) -> bool:
    """Whether a file of the run is there, and has the checksum that the record gives."""
    try:
        return file_checksum(path) == record.files.get(path.name)
    except OSError:
        return False


def damaged_files(
    folder: RunFolder, record: RunRecord, needs_weights: bool, skip_weight_checksum: bool = False
) -> list[Path]:
    """The files that a finished run should have, but that are missing or changed.

    With `skip_weight_checksum`, a weight file that is older than run.json is assumed to be intact, since
    reading gigabytes would delay a sweep.
    """
    paths = [*description_files(folder, record), *map(folder.games, record.game_kinds)]
    if needs_weights and not (skip_weight_checksum and _is_older(folder.weights, folder.record_file)):
        paths.append(folder.weights)
    return [path for path in paths if not is_intact(record, path)]


def _is_older(one: Path, other: Path) -> bool:
    with contextlib.suppress(OSError):
        return one.stat().st_mtime_ns <= other.stat().st_mtime_ns
    return False


def is_complete(
    folder: RunFolder, identity: str, needs_weights: bool, skip_weight_checksum: bool = False
) -> bool:
    """Whether the run is finished and all its files are intact. Raises InputError if it is another run."""
    record = record_or_none(folder)
    if record is None:
        return False
    if record.id != identity:
        raise InputError(f"{folder.path} has the name of one run, but holds another; rename it")
    return record.is_finished and not damaged_files(folder, record, needs_weights, skip_weight_checksum)


def checked_games(folder: RunFolder, record: RunRecord, kind: str) -> Games:
    """A run's games of one kind, as far as its record goes. Raises InputError rather than return wrong ones."""
    if kind not in record.game_kinds:
        return joined([])
    if record.is_finished:
        if not is_intact(record, folder.games(kind)):
            raise InputError(
                f"{folder.games(kind)} is missing or damaged; run its command again to repair it"
            )
        return read_games(folder.games(kind))
    try:
        return joined(read_up_to(folder.game_log(kind), (record.log_positions or {}).get(kind, EMPTY)))
    except (InputError, OSError):
        later = record_or_none(folder)
        if later and later != record:  # The run is going on, and has changed its files meanwhile.
            return checked_games(folder, later, kind)
        raise
