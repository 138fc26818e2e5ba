"""An entry is a run or a log that was found. Its tables are read from it."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.reading.blocks import last_block, merged
from td2048.analysis.reading.tiles import SCORE_COLUMNS
from td2048.config.identity import identity_in, is_name_of_trunk
from td2048.config.measures import SCORE
from td2048.errors import InputError
from td2048.foreign.logs import Log
from td2048.storage.block_summaries import BLOCK, block_starts, summarise_blocks
from td2048.storage.game_log import Games, joined
from td2048.storage.integrity import checked_games
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import RunRecord, Status

CURVE_COLUMNS = ["name", "episode", "games", *SCORE_COLUMNS, "moves", "seconds", "phase", "starts"]


@dataclass(eq=False)
class Entry:
    """A run of ours, which has a `record` if it has begun; or a run from another program's `log`."""

    row: dict[str, Any]  # Its row of `load_runs`.
    record: RunRecord | None = None
    log: Log | None = None
    shortest_name: str = ""  # Of a log: its path within the folder that was given.
    _tables: dict[object, pd.DataFrame] = field(default_factory=dict)  # Those that have been read.

    @property
    def path(self) -> Path:
        """Its folder, or the file of its log."""
        return Path(self.row["path"])

    @property
    def fingerprint(self) -> tuple[str, str | None]:
        """Which run it is, and the hash of its weights; or what a log says. Only copies have the same."""
        if self.log:
            return self.log.digest, f"{self.log.player} {self.log.seed}"
        if self.record:
            return self.record.id, self.record.weights_sha256
        return identity_in(self.path.name) or str(self.path), None

    @property
    def is_bad_log(self) -> bool:
        """Whether it is a file that could not be read as a log."""
        return self.row["status"] == Status.DAMAGED and "out" not in self.row

    @property
    def has_late_games(self) -> bool:
        """Whether any of its training games began late, by the key `starts`."""
        return self.record is not None and self.record.run.has_late_games

    @property
    def is_trunk(self) -> bool:
        """Whether it is only the earlier phases of other runs."""
        return self.record.contents.is_trunk if self.record else is_name_of_trunk(self.path.name)

    def games(self, kind: str) -> Games:
        """Its games of one kind: "train", "interim" or "test"."""
        return checked_games(RunFolder(self.path), self.record, kind) if self.record else joined([])

    def curve(self, block: int = BLOCK) -> pd.DataFrame:
        """Its rows of `load_curves`."""
        if block not in self._tables:
            self._tables[block] = self._read_curve(block)
        return self._tables[block]

    def _read_curve(self, block: int) -> pd.DataFrame:
        if self.log:
            return self._curve_of_log(self.log, block)
        if not self.record:
            return pd.DataFrame(columns=CURVE_COLUMNS)
        record, games = self.record, self.games("train")
        # No block has games of two phases.
        phases = 1 + np.searchsorted([first for first, _ in record.phase_starts], games["episode"])
        starts = np.union1d(block_starts(games["episode"], block), np.flatnonzero(np.diff(phases)) + 1)
        curve = _summaries(games, starts).assign(phase=phases[starts])
        if record.lost.get("train") and len(curve):  # The moves of the lost games still count.
            curve["moves"] += record.train_moves - curve["moves"].iloc[-1]
        clock = {BLOCK * number: seconds for number, seconds in enumerate([0, *record.clock])}
        clock.setdefault(record.train_games or 0, record.train_seconds or 0)
        seconds = np.interp(curve["episode"], list(clock), list(clock.values()), right=np.nan)
        late = np.array([phase.starts or 0 for phase in record.run.phases])[curve["phase"] - 1]
        return curve.assign(name=self.row["name"], seconds=seconds, starts=late)

    def _curve_of_log(self, log: Log, block: int) -> pd.DataFrame:
        curve = pd.DataFrame(log.in_blocks(block), columns=CURVE_COLUMNS, dtype=float).assign(
            name=self.row["name"]
        )
        if log.merges:
            curve = merged(curve, (curve["episode"] - 1) // block).round(10)
        return curve.assign(phase=1, starts=0)

    def score_by_training(self) -> None:
        """If it has ended without test games, let its last block of training games stand for those."""
        if self.row["status"] in (Status.FINISHED, Status.LOG) and self.row.get(SCORE) is None:
            with contextlib.suppress(InputError):  # A report lists it as damaged.
                if len(curve := self.curve()) and not curve["starts"].iloc[-1]:
                    self.row |= last_block(curve)

    def tests(self) -> pd.DataFrame:
        """Its rows of `load_tests`."""
        if "tests" not in self._tables:
            games = joined([self.games("interim"), self.games("test")])
            _, starts = np.unique(games["episode"], return_index=True)
            self._tables["tests"] = (
                _summaries(games, starts).assign(name=self.row["name"]).drop(columns="moves")
            )
        return self._tables["tests"]


def moves_so_far(games: Games) -> np.ndarray:
    """How many moves had been played at the end of each game, counted as the key `moves` counts them."""
    return np.cumsum(games["moves"].astype(np.int64) + games["extra_moves"])


def _summaries(games: Games, starts: Any) -> pd.DataFrame:
    """A row for the games from each start to the next, with the episode and the moves so far at its end."""
    columns = summarise_blocks(games["score"], games["top_tile"], starts)
    last_games = starts + columns["games"] - 1
    moves = moves_so_far(games)
    return pd.DataFrame({"episode": games["episode"][last_games], **columns, "moves": moves[last_games]})
