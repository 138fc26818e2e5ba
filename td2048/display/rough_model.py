"""A rough model of how long a run takes on one core, from its keys alone.

A time is a number of moves times the seconds of one move. The constants were fitted to short runs on an AMD Zen 5,
and then set slower, since older CPUs are, and runs side by side slow each other.
`benchmarks/forecasts.py` checks them. The code of an idea or a player is not modelled.
"""

import math
from collections.abc import Callable

from td2048.config.keys import Phase
from td2048.config.run import Run
from td2048.engine.network.tuples import table_size, winning_tile

# A greedy game has about so many moves after a million moves of training, and grows with this power of them.
_MOVES_AFTER_A_MILLION = 640
_GROWTH = 0.32

# For each depth of search, the factor on the moves of a greedy game, and on the time of a greedy move.
_LONGER_GAMES = {1: 1.0, 2: 1.7, 3: 2.1, 4: 2.4}
_SLOWER_MOVES = {1: 1, 2: 13, 3: 230, 4: 3500}
_SLOWER_FOR_EACH_FURTHER_MOVE = 12


def _game_lengths(phase: Phase) -> Callable[[float], float]:
    """The moves of a greedy game after so many of training. They stop growing once the network or the board is full."""
    after_a_million = _MOVES_AFTER_A_MILLION * (1.6 if phase.uses_tc else 1)
    by_network = 70 * sum(map(table_size, phase.pattern.tuples)) ** 0.28
    board = phase.board_size
    longest = min(by_network, {16: 10_000, 12: 700}.get(math.prod(board), 0.55 * winning_tile(board)))
    return lambda trained: min(after_a_million * (max(trained, 3e4) / 1e6) ** _GROWTH, longest)


def moves_after(phase: Phase, length: float, moves_before: float = 0) -> float:
    """The moves that a phase has made after some length of training, which is in the unit of its budget."""
    if phase.moves or not length:
        return length
    game_after, steps, moves = _game_lengths(phase), 25, 0.0
    games = length * (2.5 if phase.restart else 1)
    for _ in range(steps):  # Games get longer as the player learns.
        game = game_after(moves_before + moves)
        moves += games / steps * (game + phase.rewinds * min(phase.rewind_moves, game) / 2)
    return moves


def moves_of_phases(run: Run) -> list[float]:
    """The training moves of each phase of a run. Starting weights count as a long training before them."""
    moves: list[float] = []
    for phase in run.phases:
        moves.append(moves_after(phase, phase.budget.limit, moves_before_run(phase) + sum(moves)))
    return moves


def moves_before_run(phase: Phase) -> float:
    """A guess at the training of its starting weights."""
    return 1e8 if phase.init else 0


def _large_share(phase: Phase) -> float:
    """The fraction of the tuples whose tables do not fit the cache."""
    return sum(table_size(cells) > 2**20 for cells in phase.pattern.tuples) / len(phase.pattern.tuples)


def _greedy_move_seconds(phase: Phase) -> float:
    """A move waits for its weights, and longer for those of large tables."""
    reads = len(phase.pattern.tuples) * (8 if phase.pattern.symmetric else 2)
    seconds = (55 + reads * (2.1 + 4 * _large_share(phase))) * 1e-9
    if phase.mode != "state":
        return seconds
    return seconds * (1.5 if phase.architecture.paired else 12)


def training_seconds(phase: Phase, moves: float) -> float:
    """The time of so many training moves with their updates, and of touching the tables for the first time."""
    learning = 0.6 + (0.8 + 0.7 * _large_share(phase) if phase.uses_tc else 0)
    learning *= 1 if phase.mode == "afterstate" else 2
    choosing_again = 0.7 if phase.follows_best else 0
    move = _greedy_move_seconds(phase) * (1 + learning + choosing_again) / math.sqrt(phase.threads)
    return moves * move + min(phase.architecture.memory(2 * phase.uses_tc) / 6e8, 2 * moves * move)


def test_game_moves(phase: Phase, trained_moves: float) -> float:
    """The moves of one test game."""
    longer = _LONGER_GAMES[min(phase.eval.depth, 4)] if math.prod(phase.board_size) >= 12 else 1
    return _game_lengths(phase)(moves_before_run(phase) + trained_moves) * longer


def test_move_seconds(phase: Phase) -> float:
    """The seconds of one test move. A player of the user's own is taken to be like a search of depth 2."""
    depth = 2 if phase.eval.idea else phase.eval.depth
    slower = _SLOWER_MOVES[min(depth, 4)] * _SLOWER_FOR_EACH_FURTHER_MOVE ** max(depth - 4, 0)
    pruned = 0.5 ** (depth - 2) if phase.eval.cutoff else 1
    fewer_spawns = (math.prod(phase.board_size) / 16) ** (depth - 1)
    return float(_greedy_move_seconds(phase) * slower * pruned * fewer_spawns)


def bookkeeping_seconds(run: Run) -> float:
    """What a run takes beside its games: making its tables, and hashing and storing them."""
    return 0.05 + run.last.architecture.memory(run.tc_floats) / 6e8
