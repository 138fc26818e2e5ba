"""Whether a run's files are still what it wrote."""

import contextlib
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from td2048.errors import InputError
from td2048.storage.checksums import file_checksum
from td2048.storage.game_log import ROW, Games, joined, read_games, read_marked, summarise
from td2048.storage.store import FINISHED, Record, RunFolder
from td2048.storage.weight_header import opened, read_header


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    return {path.name: file_checksum(path) for path in paths}


def kinds_of(record: Record) -> list[str]:
    """The kinds of games that a run keeps."""
    return ["train", "interim", "test"] if record["config"]["eval.every"] else ["train", "test"]


def descriptions(folder: RunFolder, record: Record) -> list[Path]:
    """The files that say what the run is, and so need no training to be written again."""
    return [folder.config_file] + [folder.idea_file] * bool(record.get("config", {}).get("idea"))


def _fits_record(folder: RunFolder, record: Record, path: Path) -> bool:
    """Format 1 has no checksums of files, but its record and its weights' header know much of them."""
    if path == folder.weights:
        with opened(path) as archive:
            return archive.testzip() is None
    if path.suffix != ".parquet":
        return path.exists()
    games = read_games(path)
    if path.stem == "test":
        return summarise(games).items() >= record["test"].items() and bool(
            games["moves"].sum() == record["eval_moves"]
        )
    with contextlib.suppress(InputError):
        mark = read_header(folder.weights)[1]["progress"]["marks"][path.stem]
        return bool(mark == [len(games), zlib.crc32(games.tobytes())])
    moves = games["moves"].sum() + games["extra_moves"].sum()
    return path.stem == "interim" or (len(games), moves) == (record["train_games"], record["train_moves"])


def is_intact(folder: RunFolder, record: Record, path: Path) -> bool:
    """Whether a file of a finished run is there, and unchanged."""
    try:
        if "files" in record:
            return bool(file_checksum(path) == record["files"].get(path.name))
        return record.get("status") == FINISHED and _fits_record(folder, record, path)
    except (OSError, InputError, KeyError):
        return False


def damaged_files(folder: RunFolder, record: Record, weights: bool, hurry: bool = False) -> list[Path]:
    """In a hurry, weights that were last written before their record are trusted unread."""
    paths = [*descriptions(folder, record), *map(folder.games, kinds_of(record))]
    with contextlib.suppress(OSError):
        if hurry and folder.weights.stat().st_mtime_ns <= folder.record_file.stat().st_mtime_ns:
            weights = False
    return [path for path in paths + [folder.weights] * weights if not is_intact(folder, record, path)]


def is_done(folder: RunFolder, identity: str, weights: bool, hurry: bool = False) -> bool:
    record = folder.peek()
    if record.get("id", identity) != identity:
        raise InputError(f"{folder.path} has the name of one run, but holds another; rename it")
    return record.get("status") == FINISHED and not damaged_files(folder, record, weights, hurry)


def checked_games(folder: RunFolder, record: Record, kind: str) -> Games:
    """A run's games as far as its record vouches for them. Raises InputError rather than give others."""
    if kind not in kinds_of(record):
        return joined([])
    if record["status"] == FINISHED:
        if not is_intact(folder, record, folder.games(kind)):
            raise InputError(f"{folder.games(kind)} is missing or damaged; the run's command repairs it")
        return read_games(folder.games(kind))
    try:
        if record["format"] == 1:
            return np.fromfile(folder.spool(kind), ROW) if folder.spool(kind).exists() else joined([])
        return joined(read_marked(folder.spool(kind), record.get("marks", {}).get(kind, [0, 0])))
    except (InputError, OSError):
        if (later := folder.peek()) and later != record:  # It is running, and has moved on.
            return checked_games(folder, later, kind)
        raise
