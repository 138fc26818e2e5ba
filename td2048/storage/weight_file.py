"""Saving and loading a network: the files weights.npz and checkpoint.npz.

Most entries of a large table are never touched by training. So each table is stored as a mask with a bit
for each entry, and the values of only those that have changed.
"""

import contextlib
import hashlib
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from td2048.engine.network.layout import chunk_lengths
from td2048.engine.network.tuples import TableShape
from td2048.storage.checksums import FORMAT
from td2048.storage.run_record import DIVERGED
from td2048.storage.weight_header import Header, described, opened, read_header

if TYPE_CHECKING:
    from td2048.engine.network.tables import Floats, Plane, Tables


class DivergedError(ArithmeticError):
    """Training has made a weight NaN or infinite."""

    def __init__(self) -> None:
        super().__init__(DIVERGED)


def _finite(chunk: "Floats") -> "Floats":
    if not np.isfinite(chunk).all():
        raise DivergedError
    return chunk


def weights_sha256(tables: "Tables") -> str:
    """A hash of all weights, by which two runs can be compared bit for bit."""
    digest = hashlib.sha256()
    for place in tables.architecture.all_tables():
        for chunk in tables.effective_weights(*place):
            digest.update(_finite(chunk).data)
    return digest.hexdigest()


def _write_array(archive: zipfile.ZipFile, name: str, parts: list[NDArray[Any]], method: int) -> None:
    """Write arrays, one after another, as a single .npy member of the archive."""
    archive.compression = method
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        shape = (sum(map(len, parts)),)
        header = {"descr": parts[0].dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(member, header)
        for part in parts:
            member.write(part.data)


def _described(value: Any, arrays: list[NDArray[Any]]) -> Any:
    """A value in an edit's memory, for the header. What is NumPy's is added to `arrays`, and named by its place."""
    if isinstance(value, np.ndarray | np.generic):
        arrays.append(np.asarray(value))
        return {"array": len(arrays) - 1, "is_scalar": isinstance(value, np.generic)}
    return [_described(each, arrays) for each in value] if isinstance(value, list) else value


def _restored(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, dict):
        with archive.open(f"edit_{value['array']}.npy") as member:
            # NumPy's own reader would first allocate whatever size a damaged file claims.
            np.lib.format.read_magic(member)
            shape, is_transposed, kind = np.lib.format.read_array_header_1_0(member)
            array = (
                np.frombuffer(member.read(), kind)
                .reshape(shape, order="F" if is_transposed else "C")
                .copy("K")
            )
        return array[()] if value["is_scalar"] else array
    return [_restored(each, archive) for each in value] if isinstance(value, list) else value


def write(
    file: BinaryIO,
    tables: "Tables",
    progress: Header,
    with_expectation_table: bool = False,
    idea: Header | None = None,
) -> None:
    """Write a network.

    Args:
        file: The open file.
        tables: The network.
        progress: How far training has come, and how the network is tested. It goes into the header.
        with_expectation_table: Whether to store that table, whose rounding errors a resumed run must inherit.
        idea: The digest and the settings of the idea that the network was trained with.
    """
    planes = tables.planes
    if with_expectation_table and tables.architecture.paired:
        planes.append("gains")
    kept: list[NDArray[Any]] = []
    header = {
        "format": FORMAT,
        "architecture": described(tables.architecture),
        "idea": idea,
        "v_init": tables.v_init,
        "planes": planes,
        "progress": progress,
        "edit_memory": [[name, _described(value, kept)] for name, value in tables.edit_memory.items()],
    }
    with zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header))
        archive.compression = zipfile.ZIP_DEFLATED
        for number, array in enumerate(kept):
            with archive.open(f"edit_{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
        _write_array(archive, "carousel", [tables.carousel.ravel()], zipfile.ZIP_DEFLATED)
        if len(tables.starts):
            _write_array(archive, "starts", [tables.starts.ravel()], zipfile.ZIP_DEFLATED)
        for plane in planes:
            for bank, table in tables.architecture.all_tables():
                start = tables.starting_value(plane, bank).view(np.uint32)
                masks, values = [], []
                for chunk in tables.read(plane, bank, table):
                    touched = chunk.view(np.uint32) != start
                    masks.append(np.packbits(touched))
                    values.append(_finite(chunk[touched]))
                _write_array(archive, f"{plane}_{bank}_{table}_mask", masks, zipfile.ZIP_DEFLATED)
                # Trained floats hardly compress, so they are stored as they are.
                _write_array(archive, f"{plane}_{bank}_{table}_values", values, zipfile.ZIP_STORED)


@contextlib.contextmanager
def _array(archive: zipfile.ZipFile, name: str) -> Iterator[IO[bytes]]:
    """Open a .npy member of the archive, just after its header."""
    with archive.open(f"{name}.npy") as member:
        member.read(int.from_bytes(member.read(10)[8:], "little"))
        yield member
        if member.read(1):
            raise ValueError("longer than its table")


def _chunks(archive: zipfile.ZipFile, name: str, table: TableShape, start: np.float32) -> Iterator["Floats"]:
    with _array(archive, f"{name}_mask") as masks, _array(archive, f"{name}_values") as values:
        for length in chunk_lengths(table):
            mask_bytes = (length + 7) // 8
            mask = np.frombuffer(masks.read(mask_bytes), np.uint8, mask_bytes)
            touched = np.unpackbits(mask, count=length).view(bool)
            count = int(np.count_nonzero(touched))
            chunk = np.full(length, start)
            chunk[touched] = np.frombuffer(values.read(4 * count), "<f4", count)
            yield chunk


def load(path: Path, for_training: bool) -> "Tables":
    """Load a network. Without `for_training`, only what a player needs is read."""
    from td2048.engine.network.tables import Tables

    architecture, header = read_header(path)
    with opened(path) as archive:
        tables = Tables(architecture, float(header["v_init"]))
        planes: list[Plane] = header["planes"] if for_training else ["weights"]
        tables.add_planes([plane for plane in planes if plane not in ("weights", "gains")])
        with _array(archive, "carousel") as member:
            boards = np.frombuffer(member.read(tables.carousel.nbytes), "<u8")
            tables.carousel[:] = boards.reshape(tables.carousel.shape)
        if for_training and "starts.npy" in archive.namelist():
            with _array(archive, "starts") as member:
                tables.starts = np.frombuffer(member.read(2**24), "<u8").reshape(-1, 2).astype(np.uint64)
        if for_training:
            tables.edit_memory = {
                name: _restored(value, archive) for name, value in header.get("edit_memory") or ()
            }
        for plane in planes:
            for bank, table in architecture.all_tables():
                cells, start = architecture.tables[table], tables.starting_value(plane, bank)
                tables.write(plane, bank, table, _chunks(archive, f"{plane}_{bank}_{table}", cells, start))
    if "gains" not in planes:
        tables.rebuild_expectation_table()
    return tables
