"""Runs that were stored in format 1. All that differs about them is made up for here, as they are read.

Format 1 has no checksums of files, no digest of `init`, and no positions of the game logs.
"""

import contextlib
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from td2048.config.identity import Contents, identify
from td2048.config.keys import RunConfig
from td2048.config.schema import nest
from td2048.engine.network.architecture import Architecture
from td2048.errors import InputError
from td2048.storage.block_summaries import summary_of
from td2048.storage.checksums import file_checksum
from td2048.storage.game_log import ROW, read_games
from td2048.storage.run_folder import GAME_KINDS, RunFolder, weights_in
from td2048.storage.weight_header import Header, content_digest, opened, read_header

Stored = dict[str, Any]  # The JSON of a run's record.


def upgrade_record(folder: RunFolder, stored: Stored) -> Stored:
    """Add to a record what format 1 left out. A record that has those fields keeps them."""
    added: Stored = {}
    if "contents" not in stored:
        added["contents"] = {"init": _digest_of_init(stored)}
    if "files" not in stored and stored["status"] == "finished":
        added["files"] = _CheckedFiles(folder, stored)
    if stored["format"] == 1 and stored["status"] != "finished":
        added["marks"] = {kind: _end_of(folder.game_log(kind)) for kind in GAME_KINDS}
    return stored | added


def is_spoilt_checkpoint(header: Header, architecture: Architecture, had_begun_its_test: bool) -> bool:
    """Format 1 saved a checkpoint during the test with the test's expectation table, not that of training."""
    return header["format"] == 1 and architecture.paired and had_begun_its_test


def _digest_of_init(stored: Stored) -> str | None:
    """The digest of the file that `init` names now, if that leads to the run's identity."""
    with contextlib.suppress(OSError, InputError):
        if (init := stored["config"].get("init")) and (path := weights_in(init)).is_file():
            digest = content_digest(path)
            config = RunConfig.parse(nest(stored["config"]))
            if str(identify(config, Contents(init=digest))) == stored["id"]:
                return digest
    return None


def _end_of(game_log: Path) -> list[int]:
    with contextlib.suppress(OSError):
        data = game_log.read_bytes()
        rows = len(data) // ROW.itemsize
        return [rows, zlib.crc32(data[: rows * ROW.itemsize])]
    return [0, 0]


class _CheckedFiles(Mapping[str, str]):
    """The checksums of those files that agree with what the record and the weights' header say of them.

    A file is read only when its checksum is asked for, since the weights may be gigabytes.
    """

    def __init__(self, folder: RunFolder, stored: Stored) -> None:
        self._folder = folder
        self._stored = stored

    def __getitem__(self, name: str) -> str:
        path = self._folder.path / name
        with contextlib.suppress(OSError, InputError):
            if self._agrees(path):
                return file_checksum(path)
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        paths = [self._folder.config_file, self._folder.weights, *map(self._folder.games, GAME_KINDS)]
        return (path.name for path in paths if path.name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _agrees(self, path: Path) -> bool:
        stored = self._stored
        if path == self._folder.weights:
            with opened(path) as archive:
                return archive.testzip() is None
        if path.suffix != ".parquet":
            return True
        games = read_games(path)
        if path.stem == "test":
            has_same_summary = summary_of(games).items() >= stored["test"].items()
            return has_same_summary and bool(games["moves"].sum() == stored["eval_moves"])
        with contextlib.suppress(InputError):
            position = read_header(self._folder.weights)[1]["progress"]["marks"][path.stem]
            return bool(position == [len(games), zlib.crc32(games.tobytes())])
        moves = games["moves"].sum() + games["extra_moves"].sum()
        return path.stem == "interim" or (len(games), moves) == (stored["train_games"], stored["train_moves"])
