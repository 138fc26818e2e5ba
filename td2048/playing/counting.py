"""Playing a network's test games a few at a time, and counting what happens in them."""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from td2048.config.keys import Evaluation
from td2048.engine.network.tables import Hooks, Tables
from td2048.engine.network.tuples import name_of, table_size
from td2048.engine.players import Player
from td2048.engine.search import Search
from td2048.engine.teams import Team
from td2048.playing import count_kernels
from td2048.playing.tally import TablePart, Tally

_GAMES_AT_A_TIME = {1: 16, 2: 4}  # For each thread, by the depth of the search.
_GAMES_AT_A_TIME_OF_DEEPER_SEARCHES = 2
# Each table's part is measured on the first games, whole, until they have so many boards.
_COMPARED_BOARDS = 100_000


def tally_of(
    tables: Tables,
    settings: Evaluation,
    seed: int,
    threads: int,
    on_progress: Callable[[Tally], None],
    own_player: Hooks | None = None,
) -> Tally:
    """Play the test games that `td2048 eval` would, and count. The number of threads changes nothing."""
    search = settings.copy_into(Search)
    team = Team(tables, search=search, threads=threads, own_player=own_player)
    greedy = Player(tables, search=dataclasses.replace(search, depth=1, cutoff=0.0))
    tally = Tally(tables.architecture, settings.depth)
    at_a_time = threads * _GAMES_AT_A_TIME.get(
        0 if own_player else settings.depth, _GAMES_AT_A_TIME_OF_DEEPER_SEARCHES
    )
    states = []
    while tally.games < settings.games:
        results, trajectories = team.recorded_tests(
            seed, tally.games, min(at_a_time, settings.games - tally.games)
        )
        for result, steps in zip(results, trajectories, strict=False):
            greedy.call(count_kernels.count_game, steps, tally.by_tile_sum, tally.largest_tiles)
            tally.games += 1
            tally.score_total += int(result["score"])
            tally.score_squares += int(result["score"]) ** 2
            if tally.compared_boards < _COMPARED_BOARDS:
                states.append(steps["state"][: result["moves"]].copy())
                tally.compared_boards += int(result["moves"])
        on_progress(tally)
    tally.parts = _parts(tables, greedy, np.concatenate(states))
    return tally


def _parts(tables: Tables, greedy: Player, states: NDArray[np.uint64]) -> list[TablePart]:
    def moves() -> NDArray[np.int8]:
        found = np.zeros(len(states), np.int8)
        greedy.call(count_kernels.greedy_moves, states, found)
        return found

    usual_moves = moves()
    architecture = tables.architecture
    parts = []
    for number, table in enumerate(architecture.tables):
        with tables.without(number):
            agreement = float(np.mean(moves() == usual_moves))
        name = (
            f"feature {number - len(architecture.tuples) + 1}" if isinstance(table, int) else name_of(table)
        )
        weights = table_size(table) * architecture.banks
        moved = sum(_moved_weights(tables, bank, number) for bank in range(architecture.banks))
        parts.append(TablePart(name, weights, moved / weights, agreement))
    return parts


def _moved_weights(tables: Tables, bank: int, number: int) -> int:
    """How many weights of a table no longer have the value that they started with."""
    table = tables.architecture.tables[number]
    start = tables.starting_value("weights", bank)
    if isinstance(table, tuple) and len(table) > 2:
        # Another program's file does not say how it started. But no game fills a tuple with 32768s, so the
        # weight for that still shows it.
        start = tables.last_weight(bank, number)
    chunks = tables.read("weights", bank, number)
    return sum(int(np.count_nonzero(chunk.view(np.uint32) != start.view(np.uint32))) for chunk in chunks)
