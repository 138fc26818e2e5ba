"""The engine's Python face: training or test games, on one thread or several."""

import functools
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine import game_loop, search_leaves
from td2048.engine.machine.jit import chosen_loads, has_compiled
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.mirrors import foldable
from td2048.engine.network.tables import Tables
from td2048.engine.rules import Rule
from td2048.engine.search import Search, rarity, rate_moves
from td2048.engine.structs import GAME, MAX_MOVES, OPTIONS, RESULT, STEP, record_of, zeros_apart

Results = NDArray[np.void]  # of records.RESULT

NO_LIMIT = 2**62
GAMES_IN_FLIGHT = 2

_CACHED_WEIGHTS = 2**22  # The busy part of a smaller network stays in the cache.
_FIRST_ROOM = 2**12  # Steps for each episode of a batch. It doubles whenever one needs more.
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
    "allowance": "i8",  # The rarity of the cutoff.
    "rarities": "34i8",  # Of a 2 and of a 4 in one of so many empty cells. Zeros without a cutoff.
}


def _counters(moves: int = NO_LIMIT) -> game_loop.Counters:
    counters = zeros_apart(4, np.int64)
    counters[game_loop.MOVES_LEFT] = moves
    return counters


def _gather_gain() -> float:
    """How much faster gather instructions play than plain loads, on weights that are in the cache."""
    tables = Tables(Architecture(((0, 1, 2, 4), (1, 2, 5, 7), (0, 5, 6, 7), (1, 4, 6, 9))))
    players, seconds = [Player(tables, gathers=gathers) for gathers in (False, True)], [np.inf, np.inf]
    for _ in range(9):
        for number, player in enumerate(players):
            started = time.perf_counter()
            player.play(player.rows, _counters(), 0, 0, np.zeros(60, np.float32), np.zeros(60, RESULT))
            seconds[number] = min(seconds[number], time.perf_counter() - started)
    return seconds[0] / seconds[1]


class Player:
    """One thread's working memory. Without a rule it leaves the weights as they are."""

    def __init__(
        self,
        tables: Tables,
        rule: Rule | None = None,
        search: Search | None = None,
        shared: bool = False,
        gathers: bool | None = None,
        folded: Sequence[int] = (),
    ) -> None:
        self._tables, self._net, search = tables, tables.record(folded), search or Search()
        batched, large = rule is not None and rule.batch > 1, tables.layout.size > _CACHED_WEIGHTS
        lanes = GAMES_IN_FLIGHT if search.depth == 1 and (rule is None or batched) else 1
        self._games, self._seen = zeros_apart(lanes, GAME), zeros_apart(lanes, OPTIONS)
        self._levels, self.rows = (
            zeros_apart(search_leaves.LEVELS, OPTIONS),
            np.zeros((lanes, MAX_MOVES), STEP),
        )
        self._net["gathers"] = gathers = (
            chosen_loads(_gather_gain) == "gather" if gathers is None else gathers
        )
        # A gather overlaps its own misses, so a lone game gains nothing from asking ahead.
        self._net["prefetches"] = large and (not gathers or lanes > 1 or search.depth > 1)

        self._rule = record_of(rule or Rule(), **_RULE_SCRATCH)
        self._rule["learns"], self._rule["entries"] = rule is not None, tables.carousel.ctypes.data
        self._rule["prefetches"] = shared or len(tables.planes) > 1 or (batched and large)
        self._use(replace(search, downgrade=search.downgrade or tables.architecture.downgrade))

    def _use(self, search: Search) -> None:
        bits, four = (
            {1: 1, 2: 1, 3: 14, 4: 18}.get(search.depth, 22),
            self._tables.architecture.four_probability,
        )
        self._transpositions = np.zeros(2 << bits, np.uint64)
        self._search = record_of(search, **_SEARCH_SCRATCH, **search_leaves.SCRATCH)
        self._search["table"], self._search["table_shift"] = self._transpositions.ctypes.data, 64 - bits
        if search.cutoff:
            self._search["allowance"] = rarity(search.cutoff)
            self._search["rarities"][2:] = [rarity(p / n) for n in range(1, 17) for p in (1 - four, four)]

    def play(self, rows: game_loop.Records, *batch: Any) -> None:
        game_loop.play_games(
            self._net, self._rule, self._search, self._games, self._seen, self._levels, rows, *batch
        )
        self._games.fill(0)  # Some may have been abandoned.
        self._tables.hooks.check(self._net)

    def learn(self, rows: game_loop.Records, rates: NDArray[np.float32]) -> None:
        game_loop.learn_batch(self._net, self._rule, rows, rates, self._levels[0])
        self._tables.hooks.check(self._net)

    def last_game(self) -> list[int]:
        """The boards of a game that was played alone, the final one included."""
        steps = self.rows[0]
        return list(steps["state"][: steps["length"][0] + 1].tolist())

    def moves(self, board: int) -> dict[int, tuple[int, int]]:
        """The afterstate and the points of each legal move."""
        rated, options = self.rate(board)[1], self._levels[0]
        results = zip(options["afters"].tolist(), map(int, options["points"]), strict=True)
        return {move: result for move, result in enumerate(results) if rated[move] is not None}

    def diverged(self) -> bool:
        """Whether any update so far was NaN or infinite."""
        return bool(self._rule["diverged"])

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel that takes (net, search, levels, ...)."""
        result = kernel(self._net, self._search, self._levels, *arguments)
        self._tables.hooks.check(self._net)
        return result

    def rate(self, board: int) -> tuple[int | None, list[float | None]]:
        """The best move from a board, and the worth of each move; None where it is illegal."""
        move = self.run(rate_moves, np.uint64(board))
        legal, worths = int(self._levels[0]["legal"]), self._levels[0]["worths"].tolist()
        rated = [worth if legal >> each & 1 else None for each, worth in enumerate(worths)]
        return (None if move < 0 else move), rated


class Team:
    """Players that share one network and one list of games."""

    def __init__(
        self, tables: Tables, rule: Rule | None = None, search: Search | None = None, threads: int = 1
    ) -> None:
        folded = foldable(tables)
        self.players = [Player(tables, rule, search, threads > 1, folded=folded) for _ in range(threads)]
        self._batch = rule.batch if rule else 1
        self._rows = np.zeros((self._batch, _FIRST_ROOM), STEP)
        # A search runs in the background even on one thread, so that it can be abandoned in mid-game.
        self._searches = search is not None and search.depth > 1
        self._pool = ThreadPoolExecutor(threads)
        self._play(0, 0, np.empty(0, np.float32), _counters())  # Compiles, so that no caller times that.
        # These share most of their code with the game loop: quick to compile now, and slow in a later process.
        if self._batch > 1 or has_compiled(game_loop.play_games):
            self.players[0].learn(self._rows, np.empty(0, np.float32))
        if has_compiled(game_loop.play_games):
            self.players[0].rate(0)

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
        """Play an episode for each rate, numbered from `first`, and return the results.

        There are fewer once `moves` moves were made, or if `should_stop` ended a search.
        """
        if self._batch == 1:
            return self._play(seed, first, rates, _counters(moves), should_stop)
        batches = [np.zeros(0, RESULT)]
        for start in range(0, len(rates), self._batch):
            batches.append(self._train_batch(seed, first + start, rates[start : start + self._batch]))
            moves -= int(batches[-1]["moves"].sum() + batches[-1]["extra_moves"].sum())
            if moves <= 0:
                break
        return np.concatenate(batches)

    def _train_batch(self, seed: int, first: int, rates: NDArray[np.float32]) -> Results:
        results = self._play(seed, first, rates, counters := _counters())
        if counters[
            game_loop.OUT_OF_ROOM
        ]:  # No weight has changed yet, so the same games can be played again.
            self._rows = np.zeros((self._batch, 2 * self._rows.shape[1]), STEP)
            return self._train_batch(seed, first, rates)
        self.players[0].learn(self._rows, rates)
        return results

    def _play(
        self,
        seed: int,
        first: int,
        rates: NDArray[np.float32],
        counters: game_loop.Counters,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Results:
        results = np.zeros(len(rates), RESULT)
        work = [
            functools.partial(
                player.play,
                self._rows if self._batch > 1 else player.rows,
                counters,
                seed,
                first,
                rates,
                results,
            )
            for player in self.players
        ]
        running = [self._pool.submit(part) for part in work[not self._searches :]]
        try:
            if not self._searches:
                work[0]()
            while wait(running, timeout=0.1).not_done and not should_stop():
                pass
        finally:
            counters[game_loop.ABANDON] = 1
            wait(running)
        for thread in running:
            thread.result()
        unplayed = np.flatnonzero(results["moves"] == 0)
        return results[: unplayed[0]] if len(unplayed) else results
