"""The records that kernels work on. Each thread has its own; they share the tables."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from td2048.engine.layout import LANES, MAX_TUPLES, PLAN_ROWS

MOVES = ("up", "right", "down", "left")
MODES = ("afterstate", "state", "q")
AFTERSTATE, STATE, Q = range(3)

TILES = [2**exponent for exponent in range(10, 17)]  # Those whose reach rates are reported.

MAX_STAGES = 32
MAX_DEPTH = 6
MAX_READS = MAX_TUPLES * LANES
PLAN_WORDS = MAX_READS * PLAN_ROWS
# Each move adds at least 2 to the board, which holds at most 16 tiles of 32768.
MAX_MOVES = 2**18
CAROUSEL_BOARDS = 1000

# A network. A bank is one set of tables: there is one for each stage, or in q mode for each
# stage and move.
NET = np.dtype(
    [
        ("weights", "i8"),  # Address of float32 (banks, slots), or (banks, slots, 2) if paired.
        ("coherence", "i8"),  # Address of float32 (banks, slots, 2): E and A. 0 turns TC off.
        ("bank_size", "i8"),
        ("reads", "i8"),
        ("groups", "i8"),
        ("mode", "i8"),
        ("paired", "i8"),  # Whether each weight has its entry of the expectation table beside it.
        ("promotes", "i8"),
        ("stages", "i8"),
        ("four_below", "u8"),  # The chance that a 4 spawns, times 2**32.
        ("chances", "f4", 2),  # Of a 2 and of a 4.
        ("stepped_total", "f4"),  # Scratch: see steps.adjusted_value.
        ("move_starts", "u4", 16),  # For each lane of four boards, where its move's bank starts in q mode.
        ("thresholds", "i8", MAX_STAGES),  # The tiles that open stages 1, 2, ...
        ("plan", "u4", 2 * PLAN_WORDS),  # Layout.plan(), and from PLAN_WORDS on the folded one.
        ("slots", "u4", MAX_READS),  # Scratch: where one board's weights lie.
        ("changes", "f4", MAX_READS),  # Scratch: how far an update moved each of them.
        ("empties", "u4", MAX_READS),  # Scratch: which cells of each are empty, a hex digit a cell.
        ("cover_starts", "u4", 32),  # Layout.covering(), for all cells end to end.
        ("cover_reads", "u4", MAX_READS * 7),
        ("cover_twos", "u4", MAX_READS * 7),
    ],
    align=True,
)

# The four moves from one board, in the order of MOVES.
OPTIONS = np.dtype(
    [
        ("legal_lanes", "u4", 16),  # Zero in the quarter of an illegal move.
        ("next_cells", "u4", 32),
        ("nexts", "u8", 4),  # The afterstates with their new tile.
        ("afters", "u8", 4),
        ("rewards", "f4", 4),
        ("values", "f4", 4),  # As the network or the search gives them.
        ("worths", "f4", 4),  # What the moves compete by.
        ("legal", "i8"),  # A bit a move.
        ("padding", "u8"),  # To a whole number of cache lines.
    ],
    align=True,
)

# A game in progress, and its steps t = 0, 1, ...
GAME = np.dtype(
    [
        ("random", "u8"),
        ("length", "i8"),
        ("score", "i8"),
        ("top_tile", "i8"),
        ("states", "u8", MAX_MOVES),  # s_t
        ("boards", "u8", MAX_MOVES),  # The board whose value is learned: a_t or s_t.
        ("banks", "i4", MAX_MOVES),  # The bank that values it.
        ("rewards", "f4", MAX_MOVES),  # The reward between that board and the next.
        ("values", "f4", MAX_MOVES),  # Its value when it was reached.
    ],
    align=True,
)

# What is kept of a game. Extra moves are those of the part-games that followed it.
RESULT = np.dtype([("score", "<i4"), ("top_tile", "<i4"), ("moves", "<i4"), ("extra_moves", "<i4")])


def zeros_apart(count: int, kind: DTypeLike) -> NDArray[Any]:
    """Zeros on cache lines of their own, so that threads do not slow each other down by accident."""
    size = count * np.dtype(kind).itemsize
    raw = np.zeros(size + 256, np.uint8)
    skip = -raw.ctypes.data % 128
    return raw[skip : skip + size].view(kind)


def record_of(settings: Any, **scratch: str) -> np.void:
    """A dataclass as a record for kernels, with further fields of the given types at zero."""
    fields = dataclasses.fields(settings)
    kinds = {field.name: "f4" if field.type is float else "i8" for field in fields} | scratch
    record: np.void = zeros_apart(1, np.dtype(list(kinds.items()), align=True))[0]
    for field in fields:
        record[field.name] = getattr(settings, field.name) or 0
    return record
