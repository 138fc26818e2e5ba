"""Exporting a player that needs only NumPy: a copy of agent_template.py, and a file with its weights."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from td2048.config.keys import Evaluation
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.layout import LANES
from td2048.engine.network.tuples import Cells, Ranged, table_size
from td2048.errors import InputError
from td2048.storage.user_files import Content

if TYPE_CHECKING:
    from td2048.engine.network.tables import Tables

_TEMPLATE = Path(__file__).with_name("agent_template.py")
_DROPPED = 2**40  # An index beyond every table, which the player turns into the slot that holds zero.


def check_agent(settings: Evaluation) -> None:
    """Raise InputError if such a player could not play by these settings."""
    if settings.cutoff:
        raise InputError(
            f"an exported player cannot search with a cutoff of {settings.cutoff:g}. Give --cutoff 0 to search in full"
        )


def paths_of(path: Path, has_player: bool) -> list[Path]:
    """The files of the agent at this path: itself, its weights, and the copy of a player of the user's own."""
    endings = ["_weights.npz", "_player.py"] if has_player else ["_weights.npz"]
    return [path, *(path.with_name(path.stem + ending) for ending in endings)]


def _offsets(cells: Cells, longest: int) -> list[list[int]]:
    """What each exponent adds to the index in each cell, padded with zeros to the longest tuple."""
    tile_range = cells if isinstance(cells, Ranged) else Ranged(cells, 1, 15, drops=False)

    def offset(position: int, exponent: int) -> int:
        if exponent and tile_range.drops and not tile_range.low <= exponent <= tile_range.high:
            return _DROPPED
        return int(tile_range.symbol_of(exponent) * tile_range.symbols**position)

    own = [[offset(position, exponent) for exponent in range(16)] for position in range(len(cells))]
    return own + [[0] * 16] * (longest - len(cells))


def _reads(architecture: Architecture, starts: list[int]) -> dict[str, Any]:
    """The cells, the offsets and the table's start of each read. Dropped reads fill up the last group of eight."""
    tuples, reads = architecture.tuples, architecture.layout.reads
    longest = max(map(len, tuples))
    always_empty = architecture.board[0] * architecture.board[1]  # The player adds this cell to each board.
    cells = [[*image, *[always_empty] * (longest - len(image))] for _, image in reads]
    offsets = [_offsets(tuples[table], longest) for table, _ in reads]
    table_starts = [starts[table] for table, _ in reads]
    for _ in range(-len(reads) % LANES):
        cells.append([always_empty] * longest)
        offsets.append([[0] * 16] * longest)
        table_starts.append(_DROPPED)
    arrays = {"cells": cells, "offsets": np.ravel(offsets), "starts": table_starts}
    return {name: np.array(values, np.int64) for name, values in arrays.items()}


def agent_files(
    tables: "Tables", path: Path, settings: Evaluation, player_source: str | None
) -> dict[Path, Content]:
    """The content of each file of the agent that plays as the network does with these settings."""
    architecture = tables.architecture
    sizes = list(map(table_size, architecture.tuples))
    starts = np.cumsum([0, *sizes]).tolist()
    bank_size = starts[-1] + 1  # Dropped reads go to the last slot.
    untrained = tables.starting_value("weights", 0)

    arrays = _reads(architecture, starts)
    for number, (bank, table) in enumerate(architecture.all_tables()):
        masks, values = [], []
        for chunk in tables.effective_weights(bank, table):
            masks.append(np.packbits(chunk != untrained))
            values.append(chunk[chunk != untrained])
        arrays[f"mask{number}"] = np.concatenate(masks)
        arrays[f"values{number}"] = np.concatenate(values)
    names = (
        "board",
        "mode",
        "final_board",
        "stages",
        "gamma",
        "corner_bonus",
        "four_probability",
        "paired",
        "banks",
    )
    about = {name: getattr(architecture, name) for name in names}
    about["downgrade"] = settings.downgrade or architecture.downgrade
    about["downgrade_repeat"] = settings.downgrade_repeat
    about["player_settings"] = dict(settings.params)
    about["least_gap"] = architecture.downgrade_gap or 2
    about["start"] = float(untrained)
    about["bank_size"] = bank_size
    about["tables"] = [
        (bank * bank_size + starts[table], sizes[table]) for bank, table in architecture.all_tables()
    ]

    arrays["about"] = np.frombuffer(json.dumps(about).encode(), np.uint8)

    _, weights, player = paths_of(path, has_player=True)
    source = _TEMPLATE.read_text(encoding="utf-8").replace("DEPTH = 1", f"DEPTH = {settings.depth}")
    if player_source:
        source = source.replace('PLAYER = ""', f"PLAYER = {player.name!a}")
    files: dict[Path, Content] = {
        path: source.replace('"agent_weights.npz"', ascii(weights.name)).encode(),
        weights: lambda file: np.savez_compressed(file, **arrays),
    }
    return files | {player: player_source.encode()} if player_source else files
