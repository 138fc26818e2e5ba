"""Writing a player that needs only NumPy: a copy of agent_template.py, and its weights."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from td2048.engine.network.architecture import Architecture
from td2048.engine.network.layout import LANES
from td2048.engine.network.tuples import Cells, Ranged, table_size
from td2048.errors import InputError
from td2048.storage.atomic_files import replacing, require_writable, write_text

if TYPE_CHECKING:
    from td2048.engine.network.tables import Tables

_TEMPLATE = Path(__file__).with_name("agent_template.py")
_DROPPED = 2**40  # Beyond every table.


def check_agent(architecture: Architecture, path: Path) -> None:
    if architecture.needs_idea:
        raise InputError("this network plays by an idea's reward or features, which an agent cannot hold")
    if path.is_file() and not path.read_bytes().startswith(_TEMPLATE.read_bytes()[:30]):
        raise InputError(f"{path} exists, and td2048 did not write it; choose another name, or remove it")
    require_writable(path.parent, "the folder")


def _offsets(cells: Cells, places: int) -> list[list[int]]:
    """What each exponent adds to the index, in each of so many places."""
    view = cells if isinstance(cells, Ranged) else Ranged(cells, 1, 15, drops=False)
    symbols = [0, *(min(max(exponent - view.shift, 1), view.symbols - 1) for exponent in range(1, 16))]
    dropped = [view.drops and n > 0 and not view.low <= n <= view.high for n in range(16)]
    own = [
        [_DROPPED if dropped[n] else symbols[n] * view.symbols**at for n in range(16)]
        for at in range(len(cells))
    ]
    return own + [[0] * 16] * (places - len(cells))


def _reads(architecture: Architecture, starts: list[int]) -> dict[str, Any]:
    """Padded to whole groups with reads that are always dropped."""
    tuples, empty_cell = architecture.tuples, architecture.board[0] * architecture.board[1]
    places, reads = max(map(len, tuples)), architecture.layout.reads
    padding = -len(reads) % LANES
    cells = [[*image, *[empty_cell] * (places - len(image))] for _, image in reads] + [
        [empty_cell] * places
    ] * padding
    offsets = [_offsets(tuples[table], places) for table, _ in reads] + [[[0] * 16] * places] * padding
    firsts = [starts[table] for table, _ in reads] + [_DROPPED] * padding
    arrays = {"cells": cells, "offsets": np.ravel(offsets), "starts": firsts}
    return {name: np.array(values, np.int64) for name, values in arrays.items()}


def write_agent(tables: "Tables", path: Path, depth: int) -> Path:
    """Return the path of the weights."""
    architecture, start = tables.architecture, tables.starting_value("weights", 0)
    sizes = list(map(table_size, architecture.tuples))
    starts = np.cumsum([0, *sizes]).tolist()
    arrays, bank_size = _reads(architecture, starts), starts[-1] + 1
    for number, place in enumerate(architecture.all_tables()):
        parts = [
            (np.packbits(chunk != start), chunk[chunk != start]) for chunk in tables.effective_weights(*place)
        ]
        arrays[f"mask{number}"], arrays[f"values{number}"] = map(np.concatenate, zip(*parts, strict=True))
    names = ("board", "mode", "stages", "gamma", "downgrade", "four_probability", "paired", "banks")
    about = {name: getattr(architecture, name) for name in names} | {
        "start": float(start),
        "bank_size": bank_size,
    }
    about["tables"] = [
        (bank * bank_size + starts[table], sizes[table]) for bank, table in architecture.all_tables()
    ]

    weights = path.with_name(f"{path.stem}_weights.npz")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(weights) as file:
        np.savez_compressed(file, about=np.frombuffer(json.dumps(about).encode(), np.uint8), **arrays)
    source = _TEMPLATE.read_text(encoding="utf-8").replace("DEPTH = 1", f"DEPTH = {depth}")
    write_text(path, source.replace('"agent_weights.npz"', ascii(weights.name)))
    return weights
