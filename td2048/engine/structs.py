"""The structs that kernels work on, and the limits that their sizes set.

A struct is a NumPy record, whose fields a kernel reads as attributes: `net.gamma`. Each thread has structs
of its own, while all threads share the weights that those point to.

Some words that the fields use:

    bank    one full set of tables. There is one for each stage, or in q mode for each stage and move.
    slot    the position of a weight within its bank.
    read    one tuple in one of its rotations or reflections. A board's value sums a weight for each read.
    group   eight reads, whose slots are computed together as one vector.
    hook    a compiled function of a user's idea, which a kernel calls by its address.
"""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from td2048.engine.network.layout import LANES, MAX_TUPLES, PLAN_ROWS

MOVES = ("up", "right", "down", "left")
MODES = ("afterstate", "state", "q")
AFTERSTATE, STATE, Q = range(3)

TILES = [2**exponent for exponent in range(3, 17)]  # Results say how often games reached each of these.

MAX_STAGES = 32
MAX_DEPTH = 6
MAX_FEATURES = 64
MAX_MEMORY = 8  # The floats that an idea may keep for each weight.
MAX_READS = MAX_TUPLES * LANES + MAX_FEATURES
PLAN_WORDS = MAX_READS * PLAN_ROWS
# No game is longer: each move adds at least 2 to the board, which holds at most 16 tiles of 32768.
MAX_MOVES = 2**18
MAX_BATCH = 1024
MAX_REWINDS = 256
CAROUSEL_BOARDS = 1000

HOOKS = ("reward", "target", "step", "choose", "feature", "play")
REWARD_HOOK, TARGET_HOOK, STEP_HOOK, CHOOSE_HOOK, FEATURE_HOOK, PLAY_HOOK = range(6)

# A network, as one thread sees it.
NET = np.dtype(
    [
        # The arrays that are loaded as vectors come first, so that each starts a cache line.
        ("turns", "u4", 32),  # The result of vector_moves.turns() for this size of board.
        ("move_starts", "u4", 16),  # In q mode, where the bank of each move starts; four lanes for each.
        ("plan", "u4", 2 * PLAN_WORDS),  # Layout.plan(), and from PLAN_WORDS on the folded plan.
        ("slots", "u4", MAX_READS),  # The slot of each read of the board that was located last.
        ("slots_ahead", "u4", MAX_READS),  # The same for `board_ahead`, which TC is going to update next.
        ("changes", "f4", MAX_READS),  # How far the latest update moved each of those weights.
        ("empties", "u4", MAX_READS),  # For each read, a hex digit for each cell: 1 if it is empty.
        # Layout.reads_of_each_cell(), with the lists of all cells joined end to end.
        ("cover_starts", "u4", 32),  # Where each cell's list starts.
        ("cover_reads", "u4", MAX_READS * 7),  # A read that includes the cell.
        ("cover_twos", "u4", MAX_READS * 7),  # What a 2 in the cell adds to that read's slot.
        # Where the weights are, and how many.
        ("weights", "i8"),  # The address of float32 (banks, slots), or of (banks, slots, 2) if paired.
        ("memory", "i8"),  # The address of TC's sums or an idea's floats, (banks, slots, n); or 0.
        ("memory_floats", "i8"),  # That n.
        ("bank_size", "i8"),
        ("reads", "i8"),
        ("groups", "i8"),
        # How they are read.
        ("mode", "i8"),
        ("paired", "i8"),  # 1 if each weight has its entry of the expectation table beside it, else 0.
        ("zeroes_final", "i8"),  # Whether a board on which the game is over counts as 0.
        ("promotes", "i8"),  # Whether a stage's weights start from those of the stage before.
        ("stages", "i8"),
        ("gathers", "i8"),  # Whether weights are loaded by gather instructions, or else one by one.
        ("prefetches", "i8"),  # Whether weights are prefetched before a move is evaluated.
        ("drops", "i8"),  # Whether any tuple drops reads of tiles outside its range.
        ("spare", "i8"),  # The slot that dropped reads go to. It always holds zero.
        # The game.
        ("cell_mask", "u8"),  # The lowest bit of each cell that this size of board has.
        ("row_bits", "u8"),  # The bits of one row.
        ("left_cells", "u8"),  # The lowest bit of each cell that has a neighbour to its right.
        ("corner_cells", "u8"),  # The lowest bit of each corner.
        ("four_threshold", "u8"),  # The probability that a new tile is a 4, times 2**32.
        ("hooks", "i8", len(HOOKS)),  # The address of each hook, or 0 if the idea has no such function.
        ("spawn_probabilities", "f4", 2),  # Of a 2 and of a 4.
        ("gamma", "f4"),
        ("corner_bonus", "f4"),
        # What an update leaves for optimizers.value_after_update().
        ("running_total", "f4"),  # The sum of the weights, each as it stood after its own change.
        ("uses_running_total", "i8"),
        ("board_ahead", "u8"),  # 0 if there is none.
        ("bank_ahead", "i8"),
        # A hook takes this struct as its only argument. It finds its arguments here...
        ("hook_board", "u8"),  # The board, for all that get one.
        ("hook_cells", "i8", 16),  # The same board as an array of exponents, which the hook fills in.
        ("hook_points", "f4"),  # reward: the points that the game gives for the move.
        ("hook_reward", "f4"),  # target: r.
        ("hook_r_before", "f4"),  # target: the reward before the board.
        ("hook_v_next", "f4"),  # target: gamma times the value of the next board.
        ("hook_g_next", "f4"),  # target: gamma times the return of the next board.
        ("hook_change", "f4"),  # step: how far plain TD would move each weight.
        ("hook_bank", "i8"),  # step: the bank of those weights.
        ("hook_q", "f4", 4),  # choose: the value of each move, or -inf for an illegal one.
        ("hook_legal", "i8"),  # choose: a bit for each legal move.
        ("hook_random", "f8"),  # choose: a random number in [0, 1).
        ("hook_episode", "i8"),  # The number of the episode within the run.
        ("hook_t", "i8"),  # choose, target, play: the time step.
        ("seed", "i8"),  # The run's.
        ("clock", "i8"),  # The address of Tables.clock, from which `game` and `progress` follow.
        ("probe", "i8"),  # The address of the PROBE behind an idea's argument `net`, or 0.
        # ... and leaves its result here.
        ("hook_value", "f4"),  # reward, target: the number that the idea's function returned.
        ("hook_move", "i8"),  # choose, play: the move that it returned.
        # The first hook that fails notes what it was given, so that Python can name the line.
        ("failed_hook", "i8"),  # 1 + its position in HOOKS, or 0 if none has failed.
        ("failed_board", "u8"),
        ("failed_episode", "i8"),
        ("failed_t", "i8"),
        ("failed_arguments", "f8", 1 + MAX_MEMORY),  # The numbers among its arguments, in their order.
        ("thresholds", "i8", MAX_STAGES),  # The sum of the tiles that opens stage 1, 2, ...
    ],
    align=True,
)

# The four moves that are possible from one board, in the order of MOVES.
CANDIDATES = np.dtype(
    [
        ("legal_lanes", "u4", 16),  # Four lanes for each move, which are zero if it is illegal.
        ("afterstates", "u8", 4),
        ("points", "f4", 4),  # What the game gives for each move.
        ("rewards", "f4", 4),  # The same, or an idea's reward; and on top the corner bonus.
        ("values", "f4", 4),  # What the network, or the search, expects after each move.
        ("q", "f4", 4),  # The move values: reward + gamma * value. The largest is played.
        ("empty_counts", "f4", 4),  # The empty cells of each afterstate. Only state mode needs them.
        ("legal", "i8"),  # A bit for each legal move.
        ("board", "u8"),
        ("stage", "i8"),
        ("padding", "u8", 7),  # Makes the next field start a cache line.
        ("slots", "u4", 4 * MAX_READS),  # Where the weights of all four moves are.
    ],
    align=True,
)

# Time step t of a game. After the last move comes one more step, which holds only the final board.
STEP = np.dtype(
    [
        ("state", "u8"),  # The state s_t.
        ("board", "u8"),  # The board whose value is learned: the afterstate a_t or the state s_t.
        ("bank", "i2"),  # The bank that gives its value.
        ("move", "i1"),  # The move that was made.
        ("is_cut_off", "i1"),  # Only in the last step: whether the game could have gone on from this board.
        ("reward", "f4"),  # The reward between that board and the next one.
        ("value", "f4"),  # Its value at the time when it was reached. Only forward updates need it.
        ("length", "i4"),  # Only in step 0: the game's number of moves.
    ]
)

# An episode in progress: one whole game, and then the part-games that follow it.
GAME = np.dtype(
    [
        ("random", "u8"),  # The state of its random number generator.
        ("board", "u8"),  # The current state, or 0 between two episodes.
        ("number", "i8"),  # The episode's position among those being played; -1 when none is left.
        ("episode", "i8"),  # Its number within the run.
        ("row", "i8"),  # The row of the array of steps that holds this episode.
        ("start", "i8"),  # Where the current game starts in that row.
        ("length", "i8"),  # The moves of the current game so far.
        ("score", "i8"),
        ("overflow_tile", "i8"),  # 65536 once two 32768s have merged, which ends the game; else 0.
        ("carousel_stage", "i8"),  # The last stage from which the carousel has started a part-game.
        ("late_board", "u8"),  # The board of the episode's late start, or 0 if it has none.
        ("is_rewind", "i8"),  # Whether the current game is a rewind.
        ("rewinds_left", "i8"),
        ("rewind_boards", "u8", MAX_REWINDS),  # Where those start.
        ("after_rewinds", "u8"),  # The first board of the part-game that follows them, or 0.
    ],
    align=True,
)

# How far a phase has come. `progress` is its games divided by `episodes`, or with a budget in moves as it says.
CLOCK = np.dtype([("games_before", "i8"), ("episodes", "i8"), ("progress", "f8")])

# What is kept of an episode: its whole game, and the number of moves in the part-games after it.
RESULT = np.dtype([("score", "<i4"), ("top_tile", "<i4"), ("moves", "<i4"), ("extra_moves", "<i4")])

NO_BOARDS = np.zeros((0, 2), np.uint64)  # An empty pool of boards to start from.


def aligned_zeros(count: int, dtype: DTypeLike) -> NDArray[Any]:
    """An array of zeros on cache lines of its own. Threads that write to one cache line slow each other down."""
    size = count * np.dtype(dtype).itemsize
    raw = np.zeros(size + 256, np.uint8)
    skip = -raw.ctypes.data % 128
    return raw[skip : skip + size].view(dtype)


def struct_of(settings: Any, **extra_fields: str) -> np.void:
    """Turn a dataclass into a struct for kernels. `extra_fields` gives the dtypes of more fields, all zero."""
    fields = dataclasses.fields(settings)
    dtypes = {field.name: "f4" if field.type is float else "i8" for field in fields} | extra_fields
    struct: np.void = aligned_zeros(1, np.dtype(list(dtypes.items()), align=True))[0]
    for field in fields:
        struct[field.name] = getattr(settings, field.name) or 0
    return struct
