"""Playing and training on several threads, which share one network."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from td2048.engine import game_loop
from td2048.engine.machine.jit import was_compiled_here
from td2048.engine.network.mirrors import foldable_tables
from td2048.engine.network.tables import Hooks, Tables
from td2048.engine.players import NO_LIMIT, Alphas, Player, Pool, Results, new_counters
from td2048.engine.rules import Rule
from td2048.engine.search import Search
from td2048.engine.structs import MAX_MOVES, NO_BOARDS, RESULT, STEP

_FIRST_ROOM = 2**15  # Time steps for each episode of a batch. It doubles whenever an episode needs more.


class Team:
    """A player for each of several threads. They share one network and one list of episodes to play."""

    def __init__(
        self,
        tables: Tables,
        rule: Rule | None = None,
        search: Search | None = None,
        threads: int = 1,
        folded: Sequence[int] | None = None,
        own_player: Hooks | None = None,
        starts: Pool | None = None,
    ) -> None:
        folded = foldable_tables(tables) if folded is None else folded
        self.players = [
            Player(tables, rule, search, threads > 1, folded=folded, own_player=own_player)
            for _ in range(threads)
        ]
        for player in self.players:
            player.start_from(NO_BOARDS if starts is None else starts)
        self._batch = rule.batch if rule else 1
        self._batch_trajectories = np.zeros((self._batch, _FIRST_ROOM), STEP)
        self._searches = self.players[0].is_slow
        self._threads = ThreadPoolExecutor(threads)
        self._load_kernels()

    def _load_kernels(self) -> None:
        """Load or compile the kernels now, so that this is not timed as training."""
        no_games = np.empty(0, np.float32)
        self._play(0, 0, no_games, new_counters())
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
            return self._play(seed, first, alphas, new_counters(moves), should_stop)
        batches = [np.zeros(0, RESULT)]
        for start in range(0, len(alphas), self._batch):
            results = self._train_batch(seed, first + start, alphas[start : start + self._batch])
            batches.append(results)
            moves -= _moves_in(results)
            if moves <= 0:
                break
        return np.concatenate(batches)

    def recorded_tests(self, seed: int, first: int, count: int) -> tuple[Results, game_loop.Structs]:
        """Play so many test games. Return their results, and a row of steps for each, which the next call reuses."""
        if self._batch < max(count, 2):
            self._batch = max(count, 2)
            # Most of this is never touched.
            self._batch_trajectories = np.zeros((self._batch, MAX_MOVES), STEP)
            for player in self.players:
                player.keep_every_game(self._batch)
        return self._play(seed, first, np.zeros(count, np.float32), new_counters()), self._batch_trajectories

    def _train_batch(self, seed: int, first: int, alphas: Alphas) -> Results:
        counters = new_counters()
        results = self._play(seed, first, alphas, counters)
        if counters[game_loop.OUT_OF_ROOM]:
            # No weight has changed yet, so the same games can be played again.
            self._batch_trajectories = np.zeros((self._batch, 2 * self._batch_trajectories.shape[1]), STEP)
            return self._train_batch(seed, first, alphas)
        self.players[0].learn(self._batch_trajectories, alphas, first)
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


class AsynchronousTeam:
    """Threads that each play batches of their own and learn from them, without waiting for each other.

    In a `Team`, one thread learns while the others rest. Here none rests, but the order of the updates is
    left to chance, so the weights differ from one run to the next.
    """

    def __init__(self, tables: Tables, rule: Rule, threads: int, starts: Pool | None = None) -> None:
        folded = foldable_tables(tables)
        self._teams = [Team(tables, rule, folded=folded, starts=starts) for _ in range(threads)]
        self._batch = rule.batch
        self._threads = ThreadPoolExecutor(threads)

    def diverged(self) -> bool:
        """Whether any update so far was NaN or infinite."""
        return any(team.diverged() for team in self._teams)

    def play(self, seed: int, first: int, alphas: Alphas, moves: int = NO_LIMIT) -> Results:
        """The same as `Team.play`."""
        results = np.zeros(len(alphas), RESULT)
        starts = iter(range(0, len(alphas), self._batch))
        taking = threading.Lock()

        def next_start() -> int | None:
            with taking:
                return next(starts, None) if _moves_in(results) < moves else None

        def train_with(team: Team) -> None:
            while (start := next_start()) is not None:
                batch = slice(start, start + self._batch)
                results[batch] = team.play(seed, first + start, alphas[batch])

        running = [self._threads.submit(train_with, team) for team in self._teams]
        wait(running)
        for thread in running:
            thread.result()  # Raises what the thread raised.
        return results[results["moves"] > 0]


def _moves_in(results: Results) -> int:
    return int(results["moves"].sum() + results["extra_moves"].sum())
