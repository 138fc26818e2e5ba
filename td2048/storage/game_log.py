"""Game records: appended to a flat file while a run lasts, and kept as Parquet after it."""

import contextlib
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine.structs import RESULT, TILES
from td2048.errors import InputError
from td2048.storage.atomic_files import replacing
from td2048.storage.checksums import FORMAT

Games = NDArray[np.void]

# `episode` counts training games from 1. For a test game it is the number trained before it.
ROW = np.dtype([("episode", "<i8"), *RESULT.descr])
BLOCK = 1000  # Games to a point of a curve.

_BATCH = 65_536


def numbered(results: Games, episodes: Any) -> Games:
    rows = np.empty(len(results), ROW)
    rows["episode"] = episodes
    for name in RESULT.names or ():
        rows[name] = results[name]
    return rows


def summarise(games: Games) -> dict[str, float]:
    if not len(games):
        return {}
    scores = games["score"]
    return {
        "mean_score": float(scores.mean()),
        "max_score": int(scores.max()),
        "sd_score": float(scores.std(ddof=1)) if len(games) > 1 else 0.0,
        **{f"win_{tile}": float((games["top_tile"] >= tile).mean()) for tile in TILES},
    }


class Spool:
    """An append-only file of rows. A mark (rows, CRC-32) names the part that a checkpoint relies on."""

    def __init__(self, path: Path) -> None:
        self.path, self.count, self._crc = path, 0, 0
        path.touch()

    def append(self, rows: Games) -> None:
        with self.path.open("ab") as file:
            file.write(rows.tobytes())
        self.count, self._crc = self.count + len(rows), zlib.crc32(rows.tobytes(), self._crc)

    def mark(self, on_disk: bool = True) -> list[int]:
        if on_disk:
            with self.path.open("ab") as file:
                os.fsync(file.fileno())
        return [self.count, self._crc]

    def rewind(self, mark: Iterable[int] = (0, 0)) -> None:
        """Drop the rows after a mark. Raise InputError if those before it are not intact."""
        self.count, self._crc = mark
        for _ in read_marked(self.path, [self.count, self._crc]):
            pass
        os.truncate(self.path, self.count * ROW.itemsize)

    def refill(self, batches: Iterable[Games]) -> None:
        self.rewind()
        for rows in batches:
            self.append(rows)

    def batches(self) -> Iterator[Games]:
        for start in range(0, self.count, _BATCH):
            yield self.rows(start, min(_BATCH, self.count - start))

    def rows(self, start: int, count: int) -> Games:
        return np.fromfile(self.path, ROW, count, offset=start * ROW.itemsize)

    def latest(self, count: int) -> Games:
        return self.rows(max(self.count - count, 0), min(count, self.count))


def read_marked(path: Path, mark: Sequence[int]) -> Iterator[Games]:
    """The rows of a spool up to a mark. Raises InputError at the end if they were not intact."""
    (left, wanted), crc = mark, 0
    with contextlib.suppress(OSError), path.open("rb") as file:
        while left and len(rows := np.fromfile(file, ROW, min(left, _BATCH))):
            left, crc = left - len(rows), zlib.crc32(rows.tobytes(), crc)
            yield rows
    if left or crc != wanted:
        raise InputError(f"{path} is missing or damaged")


def write_parquet(path: Path, batches: Iterable[Games]) -> None:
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
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(_BATCH, use_threads=False):
                rows = np.empty(len(batch), ROW)
                for name in ROW.names or ():
                    rows[name] = np.from_dlpack(batch[name])
                yield rows
    except (OSError, KeyError, ValueError, TypeError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged") from error


def joined(batches: Iterable[Games]) -> Games:
    return np.concatenate([np.empty(0, ROW), *batches])


def read_games(path: Path) -> Games:
    return joined(read_parquet(path))


def read_latest(path: Path, count: int) -> Games:
    latest = np.empty(0, ROW)
    for rows in read_parquet(path):
        latest = np.concatenate([latest, rows])[-count:]
    return latest
