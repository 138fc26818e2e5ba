"""How a run ended, as its caller is told."""

import functools
import math
from dataclasses import dataclass, field
from pathlib import Path

from td2048.config.key_names import Keys
from td2048.config.measures import SCORE, from_start, win_rate_of
from td2048.deciding.samples import Sample, sample_of
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_rows import read_row


@dataclass(frozen=True)
class Outcome:
    """Make one with `Outcome.of`, unless the run was stopped or its folder cannot be read."""

    path: Path
    row: Keys = field(default_factory=dict)  # Its row of `load_runs`, so a sweep and its report see the same.
    skipped: bool = False  # It was finished already.
    stopped: bool = False  # It was asked to stop, and can be resumed.
    error: str | None = None

    @classmethod
    def of(cls, folder: RunFolder, skipped: bool = False, error: str | None = None) -> "Outcome":
        """The outcome of a run that has finished or failed."""
        return cls(folder.path, read_row(folder.path, error)[0], skipped, error=error)

    @functools.cached_property
    def sample(self) -> Sample | None:
        """Its result, unless it has failed or played no test games."""
        return sample_of(self.row) if self.row else None

    def value_of(self, measure: str) -> float:
        """Its mean score or one of its rates, or NaN if it has failed or played no test games."""
        return self.sample.means[measure] if self.sample and not self.error else math.nan

    @property
    def result(self) -> str | None:
        """How it ended, in words, unless it was only stopped."""
        if self.stopped:
            return None
        if self.error:
            return f"FAILED: {self.error} (see {self.path})"
        words = "already done" if self.skipped else "finished"
        if not self.sample:
            return words
        wins = self.value_of(win_rate_of(self.row["board"]))
        return f"{words}, test score{from_start(self.row['eval.starts'])} {self.value_of(SCORE):,.0f}, win {wins:.1%}"
