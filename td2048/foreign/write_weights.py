"""Writing a network as a weight file of TDL2048-Demo (.bin) or of TDL2048+ (.w), plain or packed with xz."""

import contextlib
import lzma
import struct
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from td2048.config.keys import Evaluation
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tuples import Ranged, name_of
from td2048.errors import InputError
from td2048.foreign.read_weights import UNUSED_SUM, reads_per_image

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
    if not architecture.symmetric:
        raise InputError("this network is not symmetric, but neither format can say so")
    if _suffix(path) == ".bin" and architecture.stages:
        raise InputError("this network has stages, which a .bin file cannot hold; write a .w file")
    if len(architecture.stages) >= 16:
        raise InputError("this network has more than 16 stages, which a .w file cannot name")
    if _suffix(path) == ".w" and len(set(architecture.tuples)) < len(architecture.tuples):
        raise InputError("this network has a tuple twice, which a .w file cannot tell apart")


def lost_keys(network: Architecture, tests: Evaluation, path: Path) -> dict[str, Any]:
    """The keys that decide how a network plays, and that whoever loads such a file would get wrong unawares."""
    names = ["final_board", "gamma", "corner_bonus", "downgrade", "downgrade_gap"]
    if _suffix(path) == ".w":  # TDL2048+ has only afterstates. A .bin is not loaded without its mode.
        names.insert(0, "mode")
    keys = {
        name: getattr(network, name)
        for name in names
        if getattr(network, name) != getattr(Architecture, name)
    }
    if network.final_board == "trained":  # That only says how it was trained.
        del keys["final_board"]
    if tests.idea:
        keys["eval.idea"] = Path(tests.idea).name
    for name in ("depth", "downgrade", "downgrade_repeat"):
        if getattr(tests, name) != getattr(Evaluation, name):
            keys[f"eval.{name}"] = getattr(tests, name)
    return keys


def flags_to_load(network: Architecture, tests: Evaluation, path: Path) -> str:
    """The flags that tell td2048 as much as they can of what such a file leaves out."""
    lost = lost_keys(network, tests, path)
    has_usual_spawns = network.four_probability == Architecture.four_probability
    values = {
        "mode": network.mode if _suffix(path) == ".bin" else lost.get("mode"),
        "stages": ",".join(map(str, network.stages)),
        "final-board": lost.get("final_board"),
        "four-probability": None if has_usual_spawns else network.four_probability,
        "depth": lost.get("eval.depth"),
        "downgrade": tests.downgrade or network.downgrade,
    }
    flags = [f"--{name} {value}" for name, value in values.items() if value not in (None, "")]
    return " ".join([*flags, "--downgrade-repeat"] if tests.downgrade_repeat else flags)


def write(file: IO[bytes], tables: "Tables", path: Path) -> None:
    """Write a network into an open file, in the format that the ending of its `path` names."""
    packed = path.suffix.lower() == ".xz"
    with lzma.open(file, "wb", preset=0) if packed else contextlib.nullcontext(file) as target:
        _WRITERS[_suffix(path)](target, tables)
