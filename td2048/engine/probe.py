"""The probe: how an idea's argument `net` asks the engine about a board.

An idea asks in the middle of a move or of an update. So the probe has structs of its own, and disturbs neither.
Ideas call `answer` by its address, so that a new idea never has the search compiled again.
"""

import numpy as np
from numpy import uint64 as u64

from td2048.engine.board import spawn
from td2048.engine.machine.scalars import structs_at, uint64s_at
from td2048.engine.network.expectation import state_value
from td2048.engine.network.values import stage_of
from td2048.engine.policy import find_moves, is_legal
from td2048.engine.rng import TRAINING, branch_off, random_bits, random_fraction, seed_game
from td2048.engine.search import SEARCH_FIELDS, TABLE_BITS, Search, downgraded_view, search_board
from td2048.engine.search_leaves import LEVELS
from td2048.engine.structs import CANDIDATES, NET, Q, struct_of

VALUE, MOVE_VALUES, SLIDE, SPAWN, RANDOM, START = range(6)  # The questions.

PROBE = np.dtype(
    [
        # The addresses of its own structs, of `answer`, and of the counter that asks to abandon the game.
        ("net", "i8"),
        ("search", "i8"),
        ("levels", "i8"),
        ("answer", "i8"),
        ("abandon", "i8"),
        ("cells", "i8"),  # Those of the board.
        ("weights_change", "i8"),  # 1 in training.
        ("random", "u8"),  # The state of its random number generator.
        ("question", "i8"),
        ("board", "u8"),  # The board that it is about. SLIDE and SPAWN leave theirs here.
        ("argument", "i8"),  # The depth, or the move.
        ("start", "i8", 3),  # For START: the seed, the episode, and a number for the place in it.
        ("number", "f8"),  # The value, the points, or the random number.
        ("move_values", "f4", 4),
        ("has_failed", "i8"),  # Whether the idea's reward or feature failed on this board.
    ],
    align=True,
)
_net_at = structs_at(NET, 1)
_search_at = structs_at(struct_of(Search(), **SEARCH_FIELDS).dtype, 1)
_levels_at = structs_at(CANDIDATES, LEVELS)


def answer(probe: np.record) -> None:
    """Answer the question that is written in the probe."""
    net, search, levels = _net_at(probe.net)[0], _search_at(probe.search)[0], _levels_at(probe.levels)
    question, board, moves = probe.question, probe.board, levels[0]
    if question == START:  # The random numbers depend only on where in the run they are asked for.
        seed_game(probe, probe.start[0], TRAINING, probe.start[1])
        branch_off(probe, u64(probe.start[2]))
        branch_off(probe, board)
    elif question == RANDOM:
        probe.number = random_fraction(probe)
    elif question == SPAWN:
        probe.board = spawn(net, board, random_bits(probe))
    elif question == SLIDE:
        find_moves(net, board, moves)
        probe.board = moves.afterstates[probe.argument]
        probe.number = moves.points[probe.argument]
    elif question == VALUE and net.mode != Q:
        seen = downgraded_view(search, board)
        probe.number = state_value(net, seen, stage_of(net, seen))
    else:
        search.depth = probe.argument
        search.table_shift = 64 - TABLE_BITS[search.depth]
        if probe.weights_change:  # The table may hold values from before an update.
            table = uint64s_at(search.table)
            for word in range(2 << TABLE_BITS[search.depth]):
                table[word] = 0
        best = search_board(net, search, levels, board)
        for move in range(4):
            probe.move_values[move] = moves.q[move] if is_legal(moves, move) else -np.inf
        probe.number = moves.q[best] if best >= 0 else 0
    probe.has_failed = net.failed_hook
