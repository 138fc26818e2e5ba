"""The way into the kernels from Python. A `Player` plays on one thread, and `teams.py` joins several."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine import game_loop, search_leaves
from td2048.engine.machine.jit import address_of, chosen_loads
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tables import Hooks, Tables
from td2048.engine.part_games import first_bank
from td2048.engine.probe import PROBE, answer
from td2048.engine.rules import Rule
from td2048.engine.search import SEARCH_FIELDS, TABLE_BITS, Search, evaluate_board, path_cost
from td2048.engine.structs import (
    CANDIDATES,
    GAME,
    MAX_DEPTH,
    MAX_MOVES,
    PLAY_HOOK,
    RESULT,
    STEP,
    aligned_zeros,
    struct_of,
)

Results = NDArray[np.void]  # A structs.RESULT for each episode.
Alphas = NDArray[np.float32]  # For each episode, the learning rate of a single weight.

Pool = NDArray[np.uint64]  # A row for each of some boards: the board, and the points that its game had.

NO_LIMIT = 2**62
GAMES_IN_FLIGHT = 2

_WEIGHTS_THAT_FIT_THE_CACHE = 2**22  # The weights in use, that is. Most of a table is never read.

# The fields that the struct `rule` has beside those of Rule.
_RULE_FIELDS = {
    "learns": "i8",  # 0 in test games.
    "alpha": "f4",  # The learning rate of a single weight in the current episode.
    "diverged": "i8",  # Set by an update that is NaN or infinite.
    "prefetches": "i8",  # Whether backward updates prefetch their weights.
    "looks_ahead": "i8",  # Whether TC does that instead, one weight at a time.
    "carousel_address": "i8",  # Of Tables.carousel.
    "starts_address": "i8",  # Of the pool of boards that episodes begin with.
    "start_count": "i8",  # The boards in it. With 0, episodes begin as usual.
    "first_bank": "i8",  # The banks before it are not trained. See `part_games.first_bank`.
    "stops_at": "i8",  # While boards are collected, the threshold at which a game ends.
    "ends_address": "i8",  # Where each episode then notes its board.
}


def new_counters(moves: int = NO_LIMIT) -> game_loop.Counters:
    """The counters that the threads of one call share. No episode starts after so many moves."""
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
            player.play(player.trajectories, new_counters(), 0, 0, np.zeros(60, "f4"), np.zeros(60, RESULT))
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
        own_player: The hook of a user's function that chooses the moves of test games.
    """

    def __init__(
        self,
        tables: Tables,
        rule: Rule | None = None,
        search: Search | None = None,
        shared: bool = False,
        gathers: bool | None = None,
        folded: Sequence[int] = (),
        own_player: Hooks | None = None,
    ) -> None:
        search = search or Search()
        if gathers is None:
            gathers = chosen_loads(_speedup_from_gathers) == "gather"
        is_batched = rule is not None and rule.batch > 1
        is_large = tables.layout.size > _WEIGHTS_THAT_FIT_THE_CACHE
        # Games can take turns only while none of them changes the weights.
        self.is_slow = search.depth > 1 or own_player is not None
        in_flight = GAMES_IN_FLIGHT if not self.is_slow and (rule is None or is_batched) else 1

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
        looks_ahead = tables.has_tc_sums and tables.uses_memory and not tables.architecture.features
        self._rule["looks_ahead"] = looks_ahead
        self._rule["prefetches"] = not looks_ahead and (
            shared or len(tables.planes) > 1 or (is_batched and is_large)
        )
        self._set_up_search(replace(search, downgrade=search.downgrade or tables.architecture.downgrade))

        self._own_player = own_player
        if own_player:
            self._net["hooks"][PLAY_HOOK] = own_player.addresses[PLAY_HOOK]
        self._probe = aligned_zeros(1, PROBE)[0]
        self._prober = None
        if own_player or (rule and tables.hooks.asks_for_net):
            deepest = replace(search, depth=MAX_DEPTH)
            self._prober = Player(tables, search=deepest, gathers=gathers, folded=folded)
            self._set_up_probe(self._prober, weights_change=rule is not None)

    def _set_up_probe(self, prober: "Player", weights_change: bool) -> None:
        structs = {"net": prober._net, "search": prober._search, "levels": prober._levels}
        for name, struct in structs.items():
            self._probe[name] = np.asarray(struct).ctypes.data
        self._probe["answer"], _ = address_of(answer, PROBE)
        self._probe["cells"] = math.prod(self._tables.architecture.board)
        self._probe["weights_change"] = weights_change
        self._net["probe"] = np.asarray(self._probe).ctypes.data

    def _raise_failure(self) -> None:
        """Raise InputError if a function of the user's has failed."""
        if self._prober:
            self._prober._raise_failure()
        if failed := int(self._net["failed_hook"]):
            hooks = self._own_player if failed - 1 == PLAY_HOOK and self._own_player else self._tables.hooks
            hooks.raise_failure(self._net)

    def _set_up_search(self, search: Search) -> None:
        bits = TABLE_BITS[search.depth]
        self._transposition_table = np.zeros(2 * 2**bits, np.uint64)
        self._search = struct_of(search, **SEARCH_FIELDS)
        self._search["is_slow"] = self.is_slow
        self._search["table"] = self._transposition_table.ctypes.data
        self._search["table_shift"] = 64 - bits
        self._search["downgrade_gap"] = self._tables.architecture.downgrade_gap or 0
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
        self._net["seed"] = seed
        self._probe["abandon"] = counters[game_loop.ABANDON :].ctypes.data if self.is_slow else 0
        game_loop.play_games(*own_structs, trajectories, counters, seed, first, alphas, results)
        self._games.fill(0)  # Some may have been abandoned.
        if self.is_slow and counters[game_loop.ABANDON]:  # That is why `net` gave no more answers.
            self._net["failed_hook"] = 0
        self._raise_failure()

    def learn(self, trajectories: game_loop.Structs, alphas: Alphas, first: int = 0) -> None:
        """Learn from a batch of episodes that have been played, from number `first` on."""
        game_loop.learn_batch(
            self._net, self._rule, self._search, trajectories, first, alphas, self._levels[0]
        )
        self._raise_failure()

    def start_from(self, pool: Pool) -> None:
        """Let its episodes begin with these boards. With none, they begin as usual."""
        self._starts = pool  # The kernel has only its address.
        self._rule["starts_address"] = pool.ctypes.data
        self._rule["start_count"] = len(pool)
        self._rule["first_bank"] = first_bank(self._net, self._search, pool[:, 0].copy()) if len(pool) else 0

    def stop_at(self, threshold: int, ends: Pool) -> None:
        """Let each episode end as soon as it reaches a threshold, and write its board into its row of `ends`."""
        self._ends = ends
        self._rule["ends_address"] = ends.ctypes.data
        self._rule["stops_at"] = threshold

    def keep_every_game(self, count: int) -> None:
        """Let it write each of so many test games into a row of its own, as it would the games of a batch."""
        self._rule["batch"] = count

    def diverged(self) -> bool:
        """Whether any update so far was NaN or infinite."""
        return bool(self._rule["diverged"])

    def last_game(self) -> game_loop.Structs:
        """Every step of the game that was just played alone, the final one included."""
        return self.trajectories[0][: self.trajectories[0]["length"][0] + 1]

    def call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel whose first three arguments are `net`, `search` and `levels`."""
        result = kernel(self._net, self._search, self._levels, *arguments)
        self._raise_failure()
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
