"""The records that kernels work on. Each thread has its own; they share the tables."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from td2048.engine.network.layout import LANES, MAX_TUPLES, PLAN_ROWS

MOVES = ("up", "right", "down", "left")
MODES = ("afterstate", "state", "q")
AFTERSTATE, STATE, Q = range(3)

TILES = [2**exponent for exponent in range(3, 17)]  # Those whose reach rates are known.

MAX_STAGES = 32
MAX_DEPTH = 6
MAX_FEATURES = 64
MAX_MEMORY = 8  # Floats that an idea may keep for each weight.
MAX_READS = MAX_TUPLES * LANES + MAX_FEATURES
PLAN_WORDS = MAX_READS * PLAN_ROWS
# Each move adds at least 2 to the board, which holds at most 16 tiles of 32768.
MAX_MOVES = 2**18
MAX_BATCH = 1024
CAROUSEL_BOARDS = 1000

HOOKS = ("reward", "target", "step", "choose", "feature")
REWARD, TARGET, STEP_RULE, CHOOSE, FEATURE = range(5)

# A network. A bank is one set of tables: there is one for each stage, or in q mode for each
# stage and move.
NET = np.dtype(
    [
        # These arrays come first, so that each starts a cache line.
        ("turns", "u4", 32),  # sliding.turns() of the board.
        ("move_starts", "u4", 16),  # For each lane of four boards, where its move's bank starts in q mode.
        ("plan", "u4", 2 * PLAN_WORDS),  # Layout.plan(), and from PLAN_WORDS on the folded one.
        ("slots", "u4", MAX_READS),  # Scratch: where one board's weights lie.
        ("changes", "f4", MAX_READS),  # Scratch: how far an update moved each of them.
        ("empties", "u4", MAX_READS),  # Scratch: which cells of each are empty, a hex digit a cell.
        ("cover_starts", "u4", 32),  # Layout.covering(), for all cells end to end.
        ("cover_reads", "u4", MAX_READS * 7),
        ("cover_twos", "u4", MAX_READS * 7),
        ("weights", "i8"),  # Address of float32 (banks, slots), or (banks, slots, 2) if paired.
        ("memory", "i8"),  # Address of float32 (banks, slots, n): TC's E and A, or an idea's floats; or 0.
        ("memory_floats", "i8"),  # That n.
        ("bank_size", "i8"),
        ("reads", "i8"),
        ("groups", "i8"),
        ("mode", "i8"),
        ("paired", "i8"),  # Whether each weight has its entry of the expectation table beside it.
        ("promotes", "i8"),
        ("stages", "i8"),
        ("gathers", "i8"),  # Whether weights are read by gather instructions, or else one by one.
        ("prefetches", "i8"),  # Whether a move's weights are asked for ahead of reading them.
        ("drops", "i8"),  # Whether a tuple may drop a read, which then goes to the spare slot.
        ("spare", "i8"),
        ("nine_cells", "i8"),  # Whether a tuple has so many.
        ("on_board", "u8"),  # The lowest bit of each cell that the board has.
        ("four_below", "u8"),  # The chance that a 4 spawns, times 2**32.
        ("hooks", "i8", len(HOOKS)),  # Addresses of an idea's functions, or 0. Each takes this record.
        ("chances", "f4", 2),  # Of a 2 and of a 4.
        ("gamma", "f4"),
        ("stepped_total", "f4"),  # Scratch: see steps.adjusted_value.
        ("counts_each_step", "i8"),  # The same.
        ("board", "u8"),  # Scratch: a hook's arguments, and in numbers[0] its result.
        ("numbers", "f8", 6),
        ("cells", "i8", 16),
        ("worths", "f4", 4),
        ("failure", "i8"),  # 1 + the first hook that failed, and what it was given.
        ("failed_board", "u8"),
        ("failed_numbers", "f8", 1 + MAX_MEMORY),
        ("thresholds", "i8", MAX_STAGES),  # The tiles that open stages 1, 2, ...
    ],
    align=True,
)

# The four moves from one board, in the order of MOVES.
OPTIONS = np.dtype(
    [
        ("legal_lanes", "u4", 16),  # Zero in the quarter of an illegal move.
        ("afters", "u8", 4),
        ("points", "f4", 4),  # The game's own rewards.
        ("rewards", "f4", 4),  # The same, unless an idea shapes them.
        ("values", "f4", 4),  # As the network or the search gives them.
        ("worths", "f4", 4),  # What the moves compete by.
        ("empties", "f4", 4),  # Of each afterstate, in state mode.
        ("legal", "i8"),  # A bit a move.
        ("board", "u8"),
        ("stage", "i8"),
        ("padding", "u8", 7),  # To a whole number of cache lines.
        ("slots", "u4", 4 * MAX_READS),  # Where the weights of all four lie.
    ],
    align=True,
)

# Step t of a game. After the last one comes a step that holds the final board.
STEP = np.dtype(
    [
        ("state", "u8"),  # s_t
        ("board", "u8"),  # The board whose value is learned: a_t or s_t.
        ("bank", "i4"),  # The bank that values it.
        ("reward", "f4"),  # The reward between that board and the next.
        ("value", "f4"),  # Its value when it was reached.
        ("length", "i4"),  # In step 0, the game's number of moves. The episode's next game follows it.
    ]
)

# An episode in progress: a whole game, and then its part-games.
GAME = np.dtype(
    [
        ("random", "u8"),
        ("board", "u8"),  # 0 between episodes.
        ("number", "i8"),  # Of the episode; -1 once there are no more.
        ("row", "i8"),  # Its steps lie in this row,
        ("start", "i8"),  # and this game's from here on.
        ("length", "i8"),
        ("score", "i8"),
        ("top_tile", "i8"),  # 0 while the game goes on.
        ("turn", "i8"),  # The last stage that has had its turn on the carousel.
        ("late_board", "u8"),  # Where the episode's late start will be, or 0.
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
