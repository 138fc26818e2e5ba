"""Writing a network as a weight file of TDL2048-Demo (.bin) or of TDL2048+ (.w), plain or packed with xz."""

import contextlib
import lzma
import struct
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tuples import Ranged, name_of
from td2048.errors import InputError
from td2048.foreign.read_weights import UNUSED_SUM, reads_per_image
from td2048.storage.atomic_files import replacing, require_writable

if TYPE_CHECKING:
    from td2048.engine.network.tables import Tables


def _write_lab(file: IO[bytes], tables: "Tables") -> None:
    file.write(struct.pack("<Q", len(tables.architecture.tuples)))
    for number, cells in enumerate(tables.architecture.tuples):
        name = f"{len(cells)}-tuple pattern {name_of(cells)}".encode()
        file.write(struct.pack(f"<i{len(name)}sQ", len(name), name, 16 ** len(cells)))
        file.writelines(chunk.data for chunk in tables.effective_weights(0, number))


def _write_tdl(file: IO[bytes], tables: "Tables") -> None:
    architecture = tables.architecture
    file.write(struct.pack("<BI", 0, len(architecture.all_tables())))
    for place in architecture.all_tables():
        stage, number = place
        cells = architecture.tuples[number]
        name = (stage << 28) | int(name_of(cells), 16)
        digits = 8 if architecture.stages else len(cells)
        file.write(struct.pack("<BIHHHQ", 4, name, digits, 0, 4, 16 ** len(cells)))
        file.writelines(
            (chunk * np.float32(reads_per_image(cells))).data for chunk in tables.effective_weights(*place)
        )
        if tables.has_tc_sums:
            file.write(struct.pack("<HQ", 4, 2 * 16 ** len(cells)))
            for plane in ("signed", "absolute"):
                for sums, sizes in zip(
                    tables.read(plane, *place), tables.read("absolute", *place), strict=True
                ):
                    file.write(np.where(sizes == 0, UNUSED_SUM, sums).data)
        file.write(struct.pack("<H", 0))


_WRITERS: dict[str, Callable[[IO[bytes], "Tables"], None]] = {".bin": _write_lab, ".w": _write_tdl}


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".xz")).suffix


def check_export(architecture: Architecture, path: Path) -> None:
    """Raise InputError if the other program would read the file as a different network."""
    if _suffix(path) not in _WRITERS:
        raise InputError(
            f"{path} must end in .bin (TDL2048-Demo) or .w (TDL2048+), with or without .xz; or in .py"
        )
    for cells in architecture.tuples:
        if isinstance(cells, Ranged):
            raise InputError(f"the tuple {cells} sees a range of tiles, which neither format can hold")
    if architecture.board != (4, 4):
        raise InputError("this network is for a smaller board, which neither format can hold")
    if architecture.needs_idea:
        raise InputError("this network needs an idea's reward or features, which neither format can hold")
    if not architecture.symmetric:
        raise InputError("this network is not symmetric, but neither format can say so")
    if _suffix(path) == ".bin" and architecture.stages:
        raise InputError("this network has stages, which a .bin file cannot hold; write a .w file")
    if len(architecture.stages) >= 16:
        raise InputError("this network has more than 16 stages, which a .w file cannot name")
    if _suffix(path) == ".w" and len(set(architecture.tuples)) < len(architecture.tuples):
        raise InputError("this network has a tuple twice, which a .w file cannot tell apart")
    require_writable(path.parent, "the folder")


def export(tables: "Tables", path: Path) -> None:
    """Write a network, in the format that the ending of `path` names."""
    check_export(tables.architecture, path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        packed = path.suffix.lower() == ".xz"
        with lzma.open(file, "wb", preset=0) if packed else contextlib.nullcontext(file) as target:
            _WRITERS[_suffix(path)](target, tables)
