"""Collecting the boards that the keys `starts` and `eval.starts` begin games with.

Greedy games are played without learning, and each ends on the board with which it first reaches the threshold.
"""

from dataclasses import replace

import numpy as np

from td2048.engine.network.tables import Tables
from td2048.engine.players import Pool
from td2048.engine.search import Search
from td2048.engine.teams import Team
from td2048.errors import InputError

_GAMES_AT_A_TIME = 100
_GAMES_BETWEEN_CHECKS = 1000
_MOST_GAMES_FOR_A_BOARD = 100
# Each collection numbers its games apart from the test games, and from the others.
_GAMES_OF_A_COLLECTION = 2**48


class Collector:
    """Collects for the tests, or for the phase with this `number`."""

    def __init__(
        self, tables: Tables, search: Search, threshold: int, seed: int, threads: int, number: int = 0
    ) -> None:
        self._team = Team(tables, search=replace(search, depth=1, cutoff=0), threads=threads)
        self._threshold, self._seed = threshold, seed
        self._first = _GAMES_OF_A_COLLECTION * (number + 1)
        self._ends = np.zeros((_GAMES_AT_A_TIME, 2), np.uint64)
        for player in self._team.players:
            player.stop_at(threshold, self._ends)

    def more(self, pool: Pool, tried: int, wanted: int) -> tuple[Pool, int, int]:
        """Play some more games after the `tried` ones, but none beyond the one that fills the pool.

        Returns:
            The larger pool, the games that were played, and their moves.

        Raises:
            InputError: If under one game in a hundred gets there.
        """
        self._ends[:] = 0
        results = self._team.play(self._seed, self._first + tried, np.zeros(_GAMES_AT_A_TIME, np.float32))
        arrived = np.flatnonzero(self._ends[:, 0])[: wanted - len(pool)]
        pool = np.concatenate([pool, self._ends[arrived]])
        games = int(arrived[-1]) + 1 if len(pool) == wanted else _GAMES_AT_A_TIME
        tried += games
        if (
            len(pool) < wanted
            and tried % _GAMES_BETWEEN_CHECKS == 0
            and len(pool) * _MOST_GAMES_FOR_A_BOARD < tried
        ):
            raise InputError(
                f"only {len(pool):,} of {tried:,} greedy games reached {self._threshold}, but starting from there "
                "needs one in a hundred. Train for longer first, or start from a lower tile"
            )
        return pool, games, int(results["moves"][:games].sum())
