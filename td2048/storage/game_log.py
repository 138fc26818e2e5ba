"""The result of every game of a run: kept in a growing game log while the run lasts, and as Parquet after it."""

import contextlib
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine.structs import RESULT
from td2048.errors import InputError
from td2048.storage.atomic_files import replacing
from td2048.storage.checksums import FORMAT

Games = NDArray[np.void]

# `episode` counts training games from 1. For a test game it is the number trained before it.
ROW = np.dtype([("episode", "<i8"), *RESULT.descr])

# How long a game log was at some moment: its number of rows, and their CRC-32.
LogPosition = Sequence[int]
EMPTY: LogPosition = (0, 0)

_ROWS_AT_A_TIME = 65_536


def with_episodes(results: Games, episodes: Any) -> Games:
    """The engine's results as rows of a game log, with these values in the column `episode`."""
    rows = np.empty(len(results), ROW)
    rows["episode"] = episodes
    for name in RESULT.names or ():
        rows[name] = results[name]
    return rows


class GameLog:
    """The games of an unfinished run, in a flat file that only grows.

    A checkpoint stores the log's position. When the run resumes, the games after that position are dropped,
    since they will be played again.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = 0
        self._crc = 0
        path.touch()

    def append(self, games: Games) -> None:
        """Add games at the end."""
        with self.path.open("ab") as file:
            file.write(games.tobytes())
        self.count += len(games)
        self._crc = zlib.crc32(games.tobytes(), self._crc)

    def position(self, on_disk: bool = True) -> list[int]:
        """The current position. With `on_disk`, first make sure that all rows would survive a power cut."""
        if on_disk:
            with self.path.open("ab") as file:
                os.fsync(file.fileno())
        return [self.count, self._crc]

    def rewind(self, position: LogPosition = EMPTY) -> None:
        """Drop the rows after a position. Raise InputError if those before it are not intact."""
        self.count, self._crc = position
        for _ in read_up_to(self.path, position):
            pass
        os.truncate(self.path, self.count * ROW.itemsize)

    def refill(self, batches: Iterable[Games]) -> None:
        """Replace the content by these games."""
        self.rewind()
        for games in batches:
            self.append(games)

    def batches(self) -> Iterator[Games]:
        """All of its games, a part at a time."""
        for start in range(0, self.count, _ROWS_AT_A_TIME):
            yield self._rows(start, min(_ROWS_AT_A_TIME, self.count - start))

    def latest(self, count: int) -> Games:
        """Its last games, up to so many."""
        return self._rows(max(self.count - count, 0), min(count, self.count))

    def _rows(self, start: int, count: int) -> Games:
        return np.fromfile(self.path, ROW, count, offset=start * ROW.itemsize)


def read_up_to(path: Path, position: LogPosition) -> Iterator[Games]:
    """The games of a game log up to a position. Raises InputError at the end if they were not intact."""
    rows_left, expected_crc = position
    crc = 0
    with contextlib.suppress(OSError), path.open("rb") as file:
        while rows_left and len(games := np.fromfile(file, ROW, min(rows_left, _ROWS_AT_A_TIME))):
            rows_left -= len(games)
            crc = zlib.crc32(games.tobytes(), crc)
            yield games
    if rows_left or crc != expected_crc:
        raise InputError(f"{path} is missing or damaged")


def write_parquet(path: Path, batches: Iterable[Games]) -> None:
    """Write games as a Parquet file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    kinds = [(name, pa.from_numpy_dtype(ROW[name])) for name in ROW.names or ()]
    schema = pa.schema(kinds, metadata={"td2048_format": str(FORMAT)})
    encoding = {"use_dictionary": ["top_tile"], "column_encoding": {"episode": "DELTA_BINARY_PACKED"}}
    with replacing(path) as file, pq.ParquetWriter(file, schema, compression="zstd", **encoding) as writer:
        for rows in batches:
            # pa.array would import pandas, which takes longer than a small run.
            columns = [
                pa.Array.from_buffers(kind, len(rows), [None, pa.py_buffer(rows[name].tobytes())])
                for name, kind in kinds
            ]
            writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))


def read_parquet(path: Path) -> Iterator[Games]:
    """The games of a Parquet file, a part at a time. Raises InputError if it cannot be read."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(_ROWS_AT_A_TIME, use_threads=False):
                rows = np.empty(len(batch), ROW)
                for name in ROW.names or ():
                    rows[name] = np.from_dlpack(batch[name])
                yield rows
    except (OSError, KeyError, ValueError, TypeError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged") from error


def joined(batches: Iterable[Games]) -> Games:
    """Several arrays of games as one."""
    return np.concatenate([np.empty(0, ROW), *batches])


def read_games(path: Path) -> Games:
    """All the games of a Parquet file."""
    return joined(read_parquet(path))


def read_latest(path: Path, count: int) -> Games:
    """The last games of a Parquet file, up to so many."""
    latest = np.empty(0, ROW)
    for rows in read_parquet(path):
        latest = np.concatenate([latest, rows])[-count:]
    return latest
