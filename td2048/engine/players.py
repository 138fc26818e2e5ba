"""The engine's Python face: batches of training or test games, on one thread or several."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine import games, policy
from td2048.engine.policy import Search
from td2048.engine.records import GAME, MAX_DEPTH, OPTIONS, RESULT, record_of, zeros_apart
from td2048.engine.rules import Rule
from td2048.engine.tables import Tables

Results = NDArray[np.void]  # of records.RESULT

NO_LIMIT = 2**62


_RULE_SCRATCH = {
    "learns": "i8",
    "rate": "f4",  # Alpha for one weight, in this game.
    "diverged": "i8",  # Set by an update that is NaN or infinite.
    "prefetches": "i8",  # Whether backward updates expect to miss the cache.
    "entries": "i8",  # Address of the carousel's uint64 (stages, 1 + CAROUSEL_BOARDS).
}
_SEARCH_SCRATCH = {
    "table": "i8",  # Address of the transposition table: pairs of uint64.
    "table_shift": "u8",  # 64 - log2(its pairs)
}


def _table_bits(depth: int) -> int:
    return {1: 1, 2: 1, 3: 14, 4: 18}.get(depth, 22)


class Player:
    """One thread's working memory. Without a rule it leaves the weights as they are."""

    def __init__(
        self, tables: Tables, rule: Rule | None = None, search: Search | None = None, shared: bool = False
    ) -> None:
        search = search or Search()
        self._tables = tables
        self._transpositions = np.zeros(2 << _table_bits(search.depth), np.uint64)
        self._net, self._levels = tables.record(), zeros_apart(MAX_DEPTH + 1, OPTIONS)
        self._game = zeros_apart(1, GAME)[0]
        self._rule = record_of(rule or Rule(), **_RULE_SCRATCH)
        self._rule["learns"], self._rule["entries"] = rule is not None, tables.carousel.ctypes.data
        self._rule["prefetches"] = shared or tables.coherent
        self._search = record_of(search, **_SEARCH_SCRATCH)
        self._search["table"] = self._transpositions.ctypes.data
        self._search["table_shift"] = 64 - _table_bits(search.depth)

    def play(self, counters: games.Counters, *batch: Any) -> None:
        games.play_batch(self._net, self._rule, self._search, self._game, self._levels, counters, *batch)

    def last_game(self) -> list[int]:
        """The boards of the latest game, the final one included."""
        return list(self._game["states"][: self._game["length"] + 1].tolist())

    def reward(self, move: int) -> int:
        """Of a move from the board that was rated last."""
        return int(self._levels[0]["rewards"][move])

    def diverged(self) -> bool:
        """Whether any update so far was NaN or infinite."""
        return bool(self._rule["diverged"])

    def rate(self, board: int) -> tuple[int | None, list[float | None]]:
        """The best move from a board, and the worth of each move; None where it is illegal."""
        move = policy.rate_moves(self._net, self._search, self._levels, np.uint64(board))
        legal, worths = int(self._levels[0]["legal"]), self._levels[0]["worths"].tolist()
        rated = [worth if legal >> each & 1 else None for each, worth in enumerate(worths)]
        return (None if move < 0 else move), rated


class Team:
    """Players that share one network and one batch of games."""

    def __init__(
        self, tables: Tables, rule: Rule | None = None, search: Search | None = None, threads: int = 1
    ) -> None:
        self.players = [Player(tables, rule, search, threads > 1) for _ in range(threads)]
        # A search runs in the background even on one thread, so that it can be abandoned in mid-game.
        searches = search is not None and search.depth > 1
        self._pool = ThreadPoolExecutor(threads) if threads > 1 or searches else None
        self.play(0, 0, np.empty(0, np.float32))  # Compiles, so that no caller times that.

    def diverged(self) -> bool:
        return any(player.diverged() for player in self.players)

    def play(
        self,
        seed: int,
        first: int,
        rates: NDArray[np.float32],
        moves: int = NO_LIMIT,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Results:
        """Play a game for each rate, numbered from `first`, and return the results.

        There are fewer once `moves` moves were made, or if `should_stop` ended a search.
        """
        results, counters = np.zeros(len(rates), RESULT), np.zeros(3, np.int64)
        counters[games.MOVES_LEFT] = moves
        batch = (counters, seed, first, rates, results)
        if self._pool is None:
            self.players[0].play(*batch)
        else:
            running = [self._pool.submit(player.play, *batch) for player in self.players]
            try:
                while wait(running, timeout=0.1).not_done and not should_stop():
                    pass
            finally:
                counters[games.ABANDON] = 1
                wait(running)
            for thread in running:
                thread.result()
        unplayed = np.flatnonzero(results["moves"] == 0)
        return results[: unplayed[0]] if len(unplayed) else results
