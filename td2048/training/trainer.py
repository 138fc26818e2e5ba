"""Training a network in chunks of a fraction of a second.

Between two chunks Python can show progress, save, or stop. Where the chunks end never changes a result:
whatever has to happen after a certain game, such as a switch to TC, ends a chunk there.
"""

import math
import time

import numpy as np

from td2048.config.run import Run
from td2048.engine.late_boards import Collector
from td2048.engine.network.tables import Tables
from td2048.engine.players import NO_LIMIT, Alphas
from td2048.engine.rules import Rule
from td2048.engine.search import Search
from td2048.engine.structs import NO_BOARDS
from td2048.engine.teams import AsynchronousTeam, Team
from td2048.errors import InputError
from td2048.ideas.hooks import attach
from td2048.ideas.idea_file import Idea
from td2048.ideas.plain_functions import PlainFunctions
from td2048.storage.block_summaries import BLOCK
from td2048.storage.game_log import Games, with_episodes
from td2048.storage.weight_file import DivergedError
from td2048.training.starts import Position

# Rounding errors add up in the expectation table, so it is computed afresh after every so many games.
REBUILD_EVERY = 50_000
# With a budget in moves, a schedule learns of the moves made only after every so many games and rewinds.
_SCHEDULE_UPDATE_GAMES = 100
_CHUNK_SECONDS = 0.25
_BATCHES_PER_THREAD = 8


class Trainer:
    """Trains the network `tables` through the last phase of a run, from a position within that phase on."""

    def __init__(self, run: Run, tables: Tables, position: Position, idea: Idea | None = None) -> None:
        self.phase = run.last
        self._batches = [phase.batch for phase in run.phases]
        self.tables = tables
        self.position = position
        self.idea = idea
        self._plain = PlainFunctions(idea, run.seed) if idea else None
        self._team: Team | AsynchronousTeam | None = None
        self._team_uses_tc = False
        self._chunk_games = 4 * self.phase.threads  # It grows until a chunk takes _CHUNK_SECONDS.
        self._games_between_paces = math.ceil(_SCHEDULE_UPDATE_GAMES / (1 + self.phase.rewinds))
        self._collector: Collector | None = None
        if not position.tried_games:  # Any boards are those of an earlier phase.
            tables.starts = NO_BOARDS
        if idea:
            attach(idea, tables)
            if "step" in idea.functions:
                tables.add_planes([f"memory{number}" for number in range(idea.memory)])

    @property
    def progress(self) -> float:
        """The fraction of the budget that is used."""
        return self.phase.budget.progress(*self.position.in_phase)

    @property
    def done(self) -> bool:
        """Whether the budget is used up."""
        return self.progress >= 1

    @property
    def can_be_resumed(self) -> bool:
        """Whether a checkpoint would have all that further training depends on. It has no globals of an idea."""
        return not (self._plain and self._plain.has_state)

    @property
    def has_played_last_whole_batch(self) -> bool:
        """Whether this is the last point that a longer run would pass too. That would not cut a batch short."""
        games, batch = self.position.in_phase[0], self.phase.batch
        return games == self.phase.episodes // batch * batch if self.phase.episodes else self.done

    @property
    def has_fresh_expectation_table(self) -> bool:
        """Whether the expectation table is exactly what the weights give, so that it need not be saved."""
        return self.just_passed(REBUILD_EVERY)

    def just_passed(self, interval: int, start: int = 0) -> bool:
        """Whether the latest game, or the latest batch, reached a multiple of so many games after `start`."""
        games = self.position.games
        before_latest_batch = -1
        phase_starts = [0, *(first for first, _ in self.position.phase_starts)]
        for first, batch in zip(phase_starts, self._batches, strict=True):  # Each phase begins a new batch.
            if first < games:
                before_latest_batch = first + (games - first - 1) // batch * batch
        return (games - start) // interval > (before_latest_batch - start) // interval

    @property
    def is_collecting(self) -> bool:
        """Whether it has yet to collect boards for the key `starts`."""
        return bool(self.phase.starts) and len(self.tables.starts) < self.phase.start_boards

    def collect_chunk(self) -> None:
        """Collect some more of those boards. The moves count among those of the phase."""
        phase, position, tables = self.phase, self.position, self.tables
        if self._collector is None:
            number = len(position.phase_starts) + 1
            self._collector = Collector(
                tables, Search(), phase.starts or 0, phase.seed, phase.threads, number
            )
        started = time.perf_counter()
        tables.starts, games, moves = self._collector.more(
            tables.starts, position.tried_games, phase.start_boards
        )
        position.tried_games += games
        position.moves += moves
        position.collecting_moves += moves
        position.seconds += time.perf_counter() - started
        if self.done:
            raise InputError(
                f"its {phase.budget} were used up by collecting {len(tables.starts):,} boards. Give it more moves, "
                "or fewer start_boards"
            )

    def train_chunk(self) -> Games:
        """Train for a fraction of a second, and return the games that were played."""
        phase, position = self.phase, self.position
        team = self._ready_team()
        started = time.perf_counter()
        games_before, moves_before = position.phase_start
        if (
            phase.tc_reset
            and position.games > games_before
            and self.just_passed(phase.tc_reset, games_before)
        ):
            self.tables.clear_memory()
        alphas = self._alphas(self._games_in_chunk())
        moves_left = moves_before + phase.moves - position.moves if phase.moves else NO_LIMIT
        self.tables.clock[0] = games_before, phase.episodes or 0, self._paced_progress()
        results = team.play(phase.seed, position.games, alphas, moves_left)
        seconds = time.perf_counter() - started
        if team.diverged():
            raise DivergedError
        fitting = math.ceil(len(results) * _CHUNK_SECONDS / seconds) + phase.threads
        if phase.asynchronous:  # Or threads would spend much of each chunk waiting for the last batch.
            fitting = max(fitting, _BATCHES_PER_THREAD * phase.batch * phase.threads)
        self._chunk_games = min(fitting, 4 * self._chunk_games, BLOCK)

        games = with_episodes(results, position.games + 1 + np.arange(len(results)))
        moves = int(games["moves"].sum() + games["extra_moves"].sum())
        if position.games == games_before:  # Its first game carries the moves of collecting, for the curves.
            games["extra_moves"][0] += min(position.collecting_moves, 2**30)
        position.games += len(games)
        position.moves += moves
        position.seconds += seconds
        if self.just_passed(self._games_between_paces, games_before):
            position.paced_moves = position.moves
        if self.just_passed(REBUILD_EVERY):
            self.tables.rebuild_expectation_table()
        self.edit_if_due()
        while len(position.clock) < position.games // BLOCK:
            position.clock.append(round(position.seconds, 4))
        return games

    def edit_if_due(self) -> None:
        """Call those edits of the idea whose turn it is. Call this once after each chunk. It counts as training."""
        started = time.perf_counter()
        place = len(self.position.phase_starts), self.position.games
        for edit in self._plain.edits if self._plain else ():
            every = edit.edit_every  # type: ignore[attr-defined]
            is_due = self.done or (every and self.just_passed(every, self.position.phase_start[0]))
            if is_due and self._plain and self._plain.apply(edit, self.tables, self.progress, place):
                self._team = None  # It relies on which tables are their own mirror images.
        self.position.seconds += time.perf_counter() - started

    def _paced_progress(self) -> float:
        """With a budget in moves, the progress that schedules and ideas have been told of."""
        return (self.position.paced_moves - self.position.phase_start[1]) / (self.phase.moves or 1)

    def _has_switched_to_tc(self) -> bool:
        return self.phase.tc_after is not None and self.position.in_phase[0] >= self.phase.tc_after

    def _ready_team(self) -> Team | AsynchronousTeam:
        uses_tc = self.phase.optimizer == "tc" or self._has_switched_to_tc()
        if self._team is None or uses_tc != self._team_uses_tc:
            if uses_tc:
                self.tables.start_tc()
            self.tables.uses_memory = uses_tc or bool(self.idea and "step" in self.idea.functions)
            self._team_uses_tc = uses_tc
            kind = AsynchronousTeam if self.phase.asynchronous else Team
            self._team = kind(
                self.tables, self.phase.copy_into(Rule), threads=self.phase.threads, starts=self.tables.starts
            )
        return self._team

    def _alphas(self, count: int) -> Alphas:
        """The learning rate of a single weight, in each of the next so many games."""
        phase, budget = self.phase, self.phase.budget
        games = self.position.in_phase[0] + np.arange(count)  # A schedule starts anew in each phase.
        progress = np.full(count, self._paced_progress()) if budget.counts_moves else games / budget.limit
        if self._has_switched_to_tc():
            alphas = np.full(count, phase.tc_alpha)
        else:
            alphas = phase.alpha * phase.schedule.factors(games, progress)
            if self._plain:
                alphas *= self._plain.factors(games, progress)
        reads = len(self.tables.layout.reads) if phase.alpha_unit == "board" else 1
        return np.array(alphas / reads, np.float32)

    def _games_until_due(self) -> int:
        """The games until something has to happen between two of them."""
        phase, in_run, in_phase = self.phase, self.position.games, self.position.in_phase[0]
        of_run = [BLOCK, REBUILD_EVERY, phase.eval.every]
        of_phase = [phase.tc_reset, *(edit.edit_every for edit in (self.idea.edits if self.idea else ()))]  # type: ignore[attr-defined]
        if phase.moves and (phase.schedule.follows_budget or (self.idea and self.idea.reads_progress)):
            of_phase.append(self._games_between_paces)
        waits = [every - in_run % every for every in of_run if every]
        waits += [every - in_phase % every for every in of_phase if every]
        if phase.tc_after and phase.tc_after > in_phase:
            waits.append(phase.tc_after - in_phase)
        return int(min(waits))

    def _games_in_chunk(self) -> int:
        """The games of the next chunk. It has whole batches, but a last one that is cut short is a chunk of its own."""
        batch, played = self.phase.batch, self.position.in_phase[0]
        end = math.ceil((played + min(self._chunk_games, self._games_until_due())) / batch) * batch
        if episodes := self.phase.episodes:
            whole_batches = episodes // batch * batch
            end = min(end, whole_batches) if played < whole_batches else episodes
        return end - played
