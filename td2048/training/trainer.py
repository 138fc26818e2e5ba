"""Training in chunks. Where the chunks end never changes a result."""

import math
import time
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from td2048.config.keys import RunConfig
from td2048.engine.network.tables import Tables
from td2048.engine.players import NO_LIMIT, Team
from td2048.engine.rules import Rule
from td2048.ideas.hooks import attach, schedule_factors
from td2048.ideas.idea_file import Idea
from td2048.storage.game_log import BLOCK, Games, numbered
from td2048.storage.weight_file import DivergedError

# Rounding makes the expectation table drift, so it is rebuilt at fixed game numbers.
REBUILD_EVERY = 50_000
# Under a budget in moves, a schedule sees the moves made as of every 100th game.
_PACE = 100
_CHUNK_SECONDS = 0.25


@dataclass
class Position:
    """How far training has come."""

    games: int = 0
    moves: int = 0
    paced_moves: int = 0
    seconds: float = 0.0
    clock: list[float] = field(default_factory=list)  # `seconds` at the end of each block.
    lost: dict[str, int] = field(
        default_factory=dict
    )  # For a kind of games, the game that its records follow.


def learning_rule(config: RunConfig) -> Rule:
    return config.fill(Rule)


class Trainer:
    def __init__(
        self, config: RunConfig, tables: Tables, position: Position, idea: Idea | None = None
    ) -> None:
        self.config, self.tables, self.position, self.idea = config, tables, position, idea
        self._team: Team | None = None
        self._chunk = 4 * config.threads
        if idea:
            attach(idea, tables)
            if "step" in idea.functions:
                tables.add_planes([f"memory{number}" for number in range(idea.memory)])

    def just_passed(self, interval: int) -> bool:
        """Whether the latest game, or batch, reached a multiple of so many games."""
        games, batch = self.position.games, self.config.batch
        return games // interval > (games - 1) // batch * batch // interval

    @property
    def share(self) -> float:
        """How much of the budget is spent."""
        if self.config.moves:
            return min(self.position.moves / self.config.moves, 1.0)
        return self.position.games / (self.config.episodes or 1)

    @property
    def done(self) -> bool:
        return self.share >= 1

    @property
    def gains_are_fresh(self) -> bool:
        """Whether the expectation table is exactly what the weights give, so need not be saved."""
        return self.just_passed(REBUILD_EVERY)

    def _switched(self) -> bool:
        return self.config.tc_after is not None and self.position.games >= self.config.tc_after

    def _rates(self, count: int) -> NDArray[np.float32]:
        config, games = self.config, self.position.games + np.arange(count)
        paced = np.full(count, self.position.paced_moves / (config.moves or 1))
        spent = paced if config.moves else games / (config.episodes or 1)
        if self._switched():
            alphas = np.full(count, config.tc_alpha)
        else:
            alphas = config.alpha * config.schedule.factors(games, spent)
            if self.idea and "schedule" in self.idea.functions:
                alphas *= schedule_factors(self.idea, games, spent)
        reads = len(self.tables.layout.reads) if config.alpha_unit == "board" else 1
        return np.array(alphas / reads, np.float32)

    def _chunk_end(self) -> int:
        config, games = self.config, self.position.games
        paced = config.moves and (config.schedule.follows_budget or (self.idea and self.idea.follows_budget))
        intervals = (BLOCK, REBUILD_EVERY, config.eval.every, config.tc_reset, _PACE if paced else None)
        ends = [(games // interval + 1) * interval for interval in intervals if interval]
        ends += [config.tc_after] if config.tc_after and config.tc_after > games else []
        whole_batches = math.ceil(min(games + self._chunk, *ends) / config.batch) * config.batch
        return min(whole_batches, config.episodes or whole_batches)

    def _ready_team(self) -> Team:
        if (self.config.optimizer == "tc" or self._switched()) and not self.tables.has_tc_sums:
            self.tables.start_tc()
            self._team = None
        if self._team is None:
            self._team = Team(self.tables, learning_rule(self.config), threads=self.config.threads)
        return self._team

    def train_chunk(self) -> Games:
        """Train for a fraction of a second, and return the games played."""
        config, position, team = self.config, self.position, self._ready_team()
        started = time.perf_counter()
        if config.tc_reset and position.games and self.just_passed(config.tc_reset):
            self.tables.clear_memory()
        moves_left = config.moves - position.moves if config.moves else NO_LIMIT
        results = team.play(
            config.seed, position.games, self._rates(self._chunk_end() - position.games), moves_left
        )
        seconds = time.perf_counter() - started
        if team.diverged():
            raise DivergedError
        self._chunk = min(
            math.ceil(len(results) * _CHUNK_SECONDS / seconds) + config.threads, 4 * self._chunk, BLOCK
        )

        rows = numbered(results, position.games + 1 + np.arange(len(results)))
        position.games += len(rows)
        position.moves += int(rows["moves"].sum() + rows["extra_moves"].sum())
        position.seconds += seconds
        if self.just_passed(_PACE):
            position.paced_moves = position.moves
        position.clock += [round(position.seconds, 4)] * (position.games // BLOCK - len(position.clock))
        if self.gains_are_fresh:
            self.tables.rebuild_expectation_table()
        return rows
