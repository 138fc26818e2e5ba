"""The way into the kernels from Python. A `Player` plays on one thread, and a `Team` on several."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine import game_loop, search_leaves
from td2048.engine.machine.jit import chosen_loads, was_compiled_here
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.mirrors import foldable_tables
from td2048.engine.network.tables import Tables
from td2048.engine.rules import Rule
from td2048.engine.search import Search, evaluate_board, path_cost
from td2048.engine.structs import CANDIDATES, GAME, MAX_MOVES, RESULT, STEP, aligned_zeros, struct_of

Results = NDArray[np.void]  # A structs.RESULT for each episode.
Alphas = NDArray[np.float32]  # For each episode, the learning rate of a single weight.

NO_LIMIT = 2**62
GAMES_IN_FLIGHT = 2

_WEIGHTS_THAT_FIT_THE_CACHE = 2**22  # The weights in use, that is. Most of a table is never read.
_FIRST_ROOM = 2**12  # Time steps for each episode of a batch. It doubles whenever an episode needs more.
_TABLE_BITS = {1: 1, 2: 1, 3: 14, 4: 18, 5: 22, 6: 22}  # log2 of the transposition table's size, by depth.

# The fields that the struct `rule` has beside those of Rule.
_RULE_FIELDS = {
    "learns": "i8",  # 0 in test games.
    "alpha": "f4",  # The learning rate of a single weight in the current episode.
    "diverged": "i8",  # Set by an update that is NaN or infinite.
    "prefetches": "i8",  # Whether backward updates prefetch their weights.
    "carousel_address": "i8",  # Of Tables.carousel.
}
# The fields that the struct `search` has beside those of Search.
_SEARCH_FIELDS = {
    "table": "i8",  # The address of the transposition table.
    "table_shift": "u8",  # 64 - log2 of its size, which turns a hash into an entry.
    "max_path_cost": "i8",  # The cost of the cutoff.
    "spawn_costs": "34i8",  # At 2n and 2n + 1, the cost of a 2 and of a 4 in one of n empty cells.
    **search_leaves.LEAF_FIELDS,
}


def _new_counters(moves: int = NO_LIMIT) -> game_loop.Counters:
    counters = aligned_zeros(4, np.int64)
    counters[game_loop.MOVES_LEFT] = moves
    return counters


def _speedup_from_gathers() -> float:
    """How much faster a small network plays with gather instructions than with plain loads."""
    tables = Tables(Architecture(((0, 1, 2, 4), (1, 2, 5, 7), (0, 5, 6, 7), (1, 4, 6, 9))))
    players = {gathers: Player(tables, gathers=gathers) for gathers in (False, True)}
    fastest = dict.fromkeys(players, np.inf)
    for _ in range(9):
        for gathers, player in players.items():
            started = time.perf_counter()
            player.play(player.trajectories, _new_counters(), 0, 0, np.zeros(60, "f4"), np.zeros(60, RESULT))
            fastest[gathers] = min(fastest[gathers], time.perf_counter() - started)
    return fastest[False] / fastest[True]


class Player:
    """The structs that one thread needs to play with a network.

    Args:
        tables: The network.
        rule: How to learn. Without one, the weights stay as they are.
        search: How to choose moves. Without one, play is greedy.
        shared: Whether other threads are training the same network.
        gathers: Whether to load weights by gather instructions. By default, whichever is faster.
        folded: The tables whose mirrored reads may be skipped, from `mirrors.foldable_tables`.
    """

    def __init__(
        self,
        tables: Tables,
        rule: Rule | None = None,
        search: Search | None = None,
        shared: bool = False,
        gathers: bool | None = None,
        folded: Sequence[int] = (),
    ) -> None:
        search = search or Search()
        if gathers is None:
            gathers = chosen_loads(_speedup_from_gathers) == "gather"
        is_batched = rule is not None and rule.batch > 1
        is_large = tables.layout.size > _WEIGHTS_THAT_FIT_THE_CACHE
        # Games can take turns only while none of them changes the weights.
        in_flight = GAMES_IN_FLIGHT if search.depth == 1 and (rule is None or is_batched) else 1

        self._tables = tables
        self._games = aligned_zeros(in_flight, GAME)
        self._prepared = aligned_zeros(in_flight, CANDIDATES)
        self._levels = aligned_zeros(search_leaves.LEVELS, CANDIDATES)
        self.trajectories = np.zeros((in_flight, MAX_MOVES), STEP)

        self._net = tables.net_struct(folded)
        self._net["gathers"] = gathers
        # A gather waits for all of its loads at once, so a single game gains nothing from prefetching.
        self._net["prefetches"] = is_large and (not gathers or in_flight > 1 or search.depth > 1)

        self._rule = struct_of(rule or Rule(), **_RULE_FIELDS)
        self._rule["learns"] = rule is not None
        self._rule["carousel_address"] = tables.carousel.ctypes.data
        self._rule["prefetches"] = shared or len(tables.planes) > 1 or (is_batched and is_large)
        self._set_up_search(replace(search, downgrade=search.downgrade or tables.architecture.downgrade))

    def _set_up_search(self, search: Search) -> None:
        bits = _TABLE_BITS[search.depth]
        self._transposition_table = np.zeros(2 * 2**bits, np.uint64)
        self._search = struct_of(search, **_SEARCH_FIELDS)
        self._search["table"] = self._transposition_table.ctypes.data
        self._search["table_shift"] = 64 - bits
        if search.cutoff:  # Without one, all costs stay zero.
            four = self._tables.architecture.four_probability
            self._search["max_path_cost"] = path_cost(search.cutoff)
            self._search["spawn_costs"][2:] = [
                path_cost(p / n) for n in range(1, 17) for p in (1 - four, four)
            ]

    def play(
        self,
        trajectories: game_loop.Structs,
        counters: game_loop.Counters,
        seed: int,
        first: int,
        alphas: Alphas,
        results: Results,
    ) -> None:
        """Call `game_loop.play_games`, which explains the arguments."""
        own_structs = (self._net, self._rule, self._search, self._games, self._prepared, self._levels)
        game_loop.play_games(*own_structs, trajectories, counters, seed, first, alphas, results)
        self._games.fill(0)  # Some may have been abandoned.
        self._tables.hooks.raise_failure(self._net)

    def learn(self, trajectories: game_loop.Structs, alphas: Alphas) -> None:
        """Learn from a batch of episodes that have been played."""
        game_loop.learn_batch(self._net, self._rule, trajectories, alphas, self._levels[0])
        self._tables.hooks.raise_failure(self._net)

    def keep_every_game(self, count: int) -> None:
        """Let it write each of so many test games into a row of its own, as it would the games of a batch."""
        self._rule["batch"] = count

    def diverged(self) -> bool:
        """Whether any update so far was NaN or infinite."""
        return bool(self._rule["diverged"])

    def last_game(self) -> list[int]:
        """Every state of the game that was just played alone, the final one included."""
        steps = self.trajectories[0]
        return list(steps["state"][: steps["length"][0] + 1].tolist())

    def call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel whose first three arguments are `net`, `search` and `levels`."""
        result = kernel(self._net, self._search, self._levels, *arguments)
        self._tables.hooks.raise_failure(self._net)
        return result

    def evaluate(self, board: int) -> tuple[int | None, list[float | None]]:
        """The best move from a bitboard, and the value of each move. None stands for no move, or an illegal one."""
        best = self.call(evaluate_board, np.uint64(board))
        legal = int(self._levels[0]["legal"])
        move_values = [
            q if (legal >> move) & 1 else None for move, q in enumerate(self._levels[0]["q"].tolist())
        ]
        return (None if best < 0 else best), move_values

    def moves(self, board: int) -> dict[int, tuple[int, int]]:
        """For each legal move from a bitboard, its afterstate and its points."""
        _, move_values = self.evaluate(board)
        afterstates, points = self._levels[0]["afterstates"], self._levels[0]["points"]
        legal = [move for move in range(4) if move_values[move] is not None]
        return {move: (int(afterstates[move]), int(points[move])) for move in legal}


class Team:
    """A player for each of several threads. They share one network and one list of episodes to play."""

    def __init__(
        self, tables: Tables, rule: Rule | None = None, search: Search | None = None, threads: int = 1
    ) -> None:
        folded = foldable_tables(tables)
        self.players = [Player(tables, rule, search, threads > 1, folded=folded) for _ in range(threads)]
        self._batch = rule.batch if rule else 1
        self._batch_trajectories = np.zeros((self._batch, _FIRST_ROOM), STEP)
        self._searches = search is not None and search.depth > 1
        self._threads = ThreadPoolExecutor(threads)
        self._load_kernels()

    def _load_kernels(self) -> None:
        """Load or compile the kernels now, so that this is not timed as training."""
        no_games = np.empty(0, np.float32)
        self._play(0, 0, no_games, _new_counters())
        # The others share most of their code with the game loop, so they compile quickest in the same process.
        if self._batch > 1 or was_compiled_here(game_loop.play_games):
            self.players[0].learn(self._batch_trajectories, no_games)
        if was_compiled_here(game_loop.play_games):
            self.players[0].evaluate(0)

    def diverged(self) -> bool:
        """Whether any update so far was NaN or infinite."""
        return any(player.diverged() for player in self.players)

    def play(
        self,
        seed: int,
        first: int,
        alphas: Alphas,
        moves: int = NO_LIMIT,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Results:
        """Play one episode for each of the `alphas`, and learn from it if the team has a rule.

        Args:
            seed: The run's seed.
            first: The number of the first episode within the run.
            alphas: For each episode, the learning rate of a single weight. Test games ignore its value.
            moves: No further episode, or batch, starts once so many moves have been made.
            should_stop: Asked ten times a second during a search. True abandons the games in progress.

        Returns:
            The result of each episode that was played to its end.
        """
        if self._batch == 1:
            return self._play(seed, first, alphas, _new_counters(moves), should_stop)
        batches = [np.zeros(0, RESULT)]
        for start in range(0, len(alphas), self._batch):
            results = self._train_batch(seed, first + start, alphas[start : start + self._batch])
            batches.append(results)
            moves -= int(results["moves"].sum() + results["extra_moves"].sum())
            if moves <= 0:
                break
        return np.concatenate(batches)

    def recorded_tests(self, seed: int, first: int, count: int) -> tuple[Results, game_loop.Structs]:
        """Play so many test games. Return their results, and a row of steps for each, which the next call reuses."""
        if self._batch < max(count, 2):
            self._batch = max(count, 2)
            self._batch_trajectories = np.zeros(
                (self._batch, MAX_MOVES), STEP
            )  # Most of it is never touched.
            for player in self.players:
                player.keep_every_game(self._batch)
        return self._play(seed, first, np.zeros(count, np.float32), _new_counters()), self._batch_trajectories

    def _train_batch(self, seed: int, first: int, alphas: Alphas) -> Results:
        counters = _new_counters()
        results = self._play(seed, first, alphas, counters)
        if counters[game_loop.OUT_OF_ROOM]:
            # No weight has changed yet, so the same games can be played again.
            self._batch_trajectories = np.zeros((self._batch, 2 * self._batch_trajectories.shape[1]), STEP)
            return self._train_batch(seed, first, alphas)
        self.players[0].learn(self._batch_trajectories, alphas)
        return results

    def _play(
        self,
        seed: int,
        first: int,
        alphas: Alphas,
        counters: game_loop.Counters,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Results:
        results = np.zeros(len(alphas), RESULT)

        def play_with(player: Player) -> None:
            trajectories = self._batch_trajectories if self._batch > 1 else player.trajectories
            player.play(trajectories, counters, seed, first, alphas, results)

        # This thread plays too. But a search can take minutes for a game, so then it stays free to stop that.
        in_background = self.players if self._searches else self.players[1:]
        running = [self._threads.submit(play_with, player) for player in in_background]
        try:
            if not self._searches:
                play_with(self.players[0])
            while wait(running, timeout=0.1).not_done and not should_stop():
                pass
        finally:
            counters[game_loop.ABANDON] = 1
            wait(running)
        for thread in running:
            thread.result()  # Raises what the thread raised.
        unplayed = np.flatnonzero(results["moves"] == 0)
        return results[: unplayed[0]] if len(unplayed) else results
