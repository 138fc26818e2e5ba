"""How a run ended, as its caller is told."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from td2048.config.measures import RATES, SCORE
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record


@dataclass(frozen=True)
class Outcome:
    """The scores are those of the test games, and NaN if there are none."""

    path: Path
    mean_score: float = math.nan
    win_rate: float = math.nan
    rates: Mapping[str, float] = field(default_factory=dict)  # That of each tile, such as win_2048.
    skipped: bool = False  # It was finished already.
    stopped: bool = False  # It was asked to stop, and can be resumed.
    error: str | None = None

    @classmethod
    def of(cls, folder: RunFolder, skipped: bool = False) -> "Outcome":
        """The outcome of a finished run."""
        record = read_record(folder)
        test = record.test or {}
        win_rate = test.get(record.run.first.win_column, math.nan)
        rates = {rate: test[rate] for rate in RATES if rate in test}
        return cls(folder.path, test.get(SCORE, math.nan), win_rate, rates, skipped)

    def value_of(self, measure: str) -> float:
        """Its mean score, or one of its rates."""
        return self.mean_score if measure == SCORE else self.rates.get(measure, math.nan)

    @property
    def result(self) -> str | None:
        """How it ended, in words, unless it was only stopped."""
        if self.stopped:
            return None
        if self.error:
            return f"FAILED: {self.error} (see {self.path})"
        words = "already done" if self.skipped else "finished"
        if math.isnan(self.mean_score):
            return words
        return f"{words}, test score {self.mean_score:,.0f}, win {self.win_rate:.1%}"
