"""Reading the weight files of TDL2048+ and of TDL2048-Demo, plain or packed with xz.

`scan_file` first goes through a file from end to end and lists its tables. So a damaged header can never
make us allocate gigabytes. `fill` then copies the weights into a network.
"""

import contextlib
import lzma
import re
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from td2048.capacity import usable_memory
from td2048.engine.network.layout import MAX_TUPLES, chunk_lengths
from td2048.engine.network.tuples import Cells, images
from td2048.engine.structs import MAX_STAGES
from td2048.errors import InputError
from td2048.units import size

if TYPE_CHECKING:
    from td2048.engine.network.tables import Floats, Plane, Tables

# TDL2048+ starts its TC sums here rather than at 0.
UNUSED_SUM = np.finfo(np.float32).tiny

_XZ_MAGIC = b"\xfd7zXZ\0"
_XZ_DECODER_BYTES = 2**28
_MAX_BLOCKS = 8
_SIZES = {16**cells: cells for cells in range(1, 8)}


@dataclass(frozen=True)
class Block:
    """Where an array of floats is in the file, and the bytes of each float."""

    offset: int
    item_size: int


@dataclass(frozen=True)
class FileTable:
    """One table of the file."""

    stage: int
    cells: Cells
    weights: Block
    sums: Block | None = None  # TC's sums: all of E, and then all of A.
    is_tdl: bool = False


class _RefusalError(Exception):
    """Its message is the end of a sentence that begins with the file's name."""

    pass


class _Stream:
    """The unpacked content of a file. Its `length` is unknown for a packed one."""

    def __init__(self, file: IO[bytes], length: int | None) -> None:
        self.file = file
        self.length = length
        self.memory = usable_memory()

    def take(self, count: int) -> bytes:
        data = self.file.read(count)
        if len(data) < count:
            raise EOFError
        return data

    def numbers(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}")))

    def skip_block(self, item_size: int, count: int) -> Block:
        block = Block(self.file.tell(), item_size)
        end = block.offset + item_size * count
        if self.length is not None and end > self.length:
            raise _RefusalError(
                f"is cut off: a table claims {size(item_size * count)}, more than the file holds"
            )
        if end > self.memory:
            raise _RefusalError(
                f"claims {size(end)} or more, but this machine has {size(self.memory)} of memory"
            )
        if self.file.seek(end) < end:
            raise EOFError
        return block


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[_Stream]:
    try:
        with path.open("rb") as raw:
            head = raw.read(4096)
            raw.seek(0)
            if not head.startswith(_XZ_MAGIC):
                yield _Stream(raw, path.stat().st_size)
                return
            lzma.LZMADecompressor(memlimit=_XZ_DECODER_BYTES).decompress(head, max_length=1)
            with lzma.open(raw) as unpacked:
                yield _Stream(unpacked, None)
    except _RefusalError as refusal:
        raise InputError(f"{path} {refusal}") from None
    except EOFError:
        raise InputError(f"{path} is cut off: it ends before its last table does") from None
    except lzma.LZMAError as error:
        raise InputError(f"{path} cannot be unpacked: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def _tuple(name: str, digits: str, count: int) -> Cells:
    if not re.fullmatch("[0-9a-f]{1,8}", digits) or len(set(digits)) < len(digits):
        raise _RefusalError(
            f"has the table {name!r}, which is not a tuple of cells; td2048 reads only tuples"
        )
    if len(digits) > 7:
        raise _RefusalError(f"has the tuple {name!r} of 8 cells, but the limit is 7")
    if count != 16 ** len(digits):
        raise _RefusalError(
            f"is damaged: the table {name!r} claims {count:,} weights, not {16 ** len(digits):,}"
        )
    return tuple(int(digit, 16) for digit in digits)


def _lab_table(stream: _Stream) -> FileTable:
    (length,) = stream.numbers("i")
    if not 0 < length < 256:
        raise _RefusalError("is damaged: a table has no proper name")
    name = stream.take(length).decode("ascii", "replace")
    (count,) = stream.numbers("Q")
    named = re.fullmatch(r"\d-tuple pattern (\w+)", name)
    return FileTable(0, _tuple(name, named[1] if named else "", count), stream.skip_block(4, count))


def _tdl_table(stream: _Stream) -> FileTable:
    code, label, item_size, count = stream.numbers("B8sHQ")
    if code != 4 or item_size not in (2, 4, 8):
        raise _RefusalError("is damaged: a table has an unknown header")
    number, width, is_text = struct.unpack("<IHH", label)
    size_in_cells = _SIZES.get(count, 8)
    if is_text:
        name = label.decode("ascii", "replace").strip()
    else:
        name = f"{number:0{min(width, 8) or size_in_cells}x}"
    # In a network with stages, each name has eight digits: the stage, zeros, and the cells.
    staged_name = f"[0-9a-f]0{{{max(7 - size_in_cells, 0)}}}[0-9a-f]{{{size_in_cells}}}"
    if len(name) == 8 and re.fullmatch(staged_name, name):
        stage, digits = int(name[0], 16), name[-size_in_cells:]
    else:
        stage, digits = 0, name
    cells = _tuple(name, digits, count)
    weights = stream.skip_block(item_size, count)
    sums = None
    for extra in range(_MAX_BLOCKS):
        (item_size,) = stream.numbers("H")
        if not item_size:
            return FileTable(stage, cells, weights, sums, is_tdl=True)
        (items,) = stream.numbers("Q")
        if item_size * items > 16 * count:
            break
        block = stream.skip_block(item_size, items)
        if extra == 0 and items == 2 * count and item_size in (2, 4, 8):
            sums = block
    raise _RefusalError(f"is damaged: the table {name!r} claims more data than a table can have")


def scan_file(path: Path) -> list[FileTable]:
    """The tables of a file, in its order. Its format is told by its content, not by its name."""
    with _opened(path) as stream:
        head = stream.file.read(13).ljust(13, b"\xff")
        lab_count, name_length = struct.unpack("<QI", head[:12])
        # TDL2048+ writes that byte first, unless the file's ending starts with it.
        marked = int(head[:1] == b"w")
        code, tdl_count, table_code = struct.unpack("<BIB", head[marked:][:6])
        if 0 < lab_count <= MAX_TUPLES and name_length < 256:
            start, count, read_table = 8, lab_count, _lab_table
        elif (code, table_code) == (0, 4) and 0 < tdl_count <= MAX_TUPLES * MAX_STAGES:
            start, count, read_table = 5 + marked, tdl_count, _tdl_table
        else:
            raise _RefusalError("is not a weight file of td2048, TDL2048-Demo or TDL2048+")
        stream.file.seek(start)
        tables = [read_table(stream) for _ in range(count)]
        if stream.file.read(1):
            raise _RefusalError("is damaged: it goes on after its last table")
        stages = by_stage(tables)
        if len(stages[0]) > MAX_TUPLES:
            raise _RefusalError(f"has {len(stages[0])} tuples, but the limit is {MAX_TUPLES}")
        if any([t.cells for t in stage] != [t.cells for t in stages[0]] for stage in stages):
            raise _RefusalError("has stages that differ in their tuples")
        return tables


def by_stage(tables: list[FileTable]) -> list[list[FileTable]]:
    """The tables of each stage."""
    count = 1 + max(table.stage for table in tables)
    return [[table for table in tables if table.stage == stage] for stage in range(count)]


def _chunks(stream: _Stream, block: Block, cells: int, are_sums: bool) -> Iterator["Floats"]:
    for length in chunk_lengths(16**cells):
        with np.errstate(over="ignore", invalid="ignore"):
            chunk = np.frombuffer(stream.take(length * block.item_size), f"<f{block.item_size}").astype("f4")
        if not np.isfinite(chunk).all():
            raise _RefusalError("holds weights that are NaN or infinite")
        if are_sums:
            chunk[chunk == UNUSED_SUM] = 0
        yield chunk


def reads_per_image(cells: Cells) -> int:
    """How often td2048 reads each image of a tuple that TDL2048+ reads once. It is 2 for the diagonal 05af."""
    return 8 // len(set(images(cells)))


def small_tile_weights(path: Path, wanted: list[FileTable], side: int) -> list["Floats"]:
    """Of each table, the weights whose exponents are all below `side`, with an axis for each cell."""
    found = []
    with _opened(path) as stream:
        for table in wanted:
            stream.file.seek(table.weights.offset)
            count = len(table.cells)
            indices = np.ravel_multi_index(tuple(np.indices((side,) * count)), (16,) * count, order="F")
            corner = np.zeros(indices.shape, np.float32)
            start = 0
            for chunk in _chunks(stream, table.weights, count, False):
                inside = (start <= indices) & (indices < start + len(chunk))
                corner[inside] = chunk[indices[inside] - start]
                start += len(chunk)
                if start > indices.max():
                    break
            found.append(corner)
    return found


def fill(tables: "Tables", path: Path, found: list[FileTable], with_sums: bool) -> None:
    """Copy the tables that `scan_file` found into a network of the same shape."""
    tables_seen = Counter[int]()  # In each stage.
    with _opened(path) as stream:
        for table in found:
            number = tables_seen[table.stage]
            tables_seen[table.stage] += 1
            parts: list[tuple[Block, list[Plane]]] = [(table.weights, ["weights"])]
            if with_sums and table.sums:
                tables.start_tc()
                parts.append((table.sums, ["signed", "absolute"]))
            for block, planes in parts:
                stream.file.seek(block.offset)
                for plane in planes:
                    chunks = _chunks(stream, block, len(table.cells), plane != "weights")
                    is_rescaled = table.is_tdl and tables.architecture.symmetric and plane == "weights"
                    scale = np.float32(1 / reads_per_image(table.cells) if is_rescaled else 1)
                    tables.write(plane, table.stage, number, (chunk * scale for chunk in chunks))
    tables.rebuild_expectation_table()
