"""Saving a run while it trains.

A checkpoint is a weight file whose header also says how far training has come, and where the run's game
logs stood. The final weights are saved in the same way, so that a longer run can continue from them.
"""

import dataclasses
import time
from pathlib import Path

from td2048.storage import weight_file
from td2048.storage.atomic_files import link_or_copy, replacing
from td2048.storage.game_log import GameLog
from td2048.storage.run_folder import RunFolder
from td2048.storage.weight_header import described_tests
from td2048.training.job import Job
from td2048.training.trainer import Trainer

# Training goes on at least this many times as long as the last checkpoint took. So they cost under 4%.
_TRAINING_PER_SAVING = 25
_ASSUMED_BYTES_PER_SECOND = 5e8  # Until the first checkpoint has been timed.


class Checkpoints:
    """The checkpoints and the game logs of a job in a folder."""

    def __init__(self, job: Job, folder: RunFolder) -> None:
        self.job = job
        self.folder = folder
        kinds = ("train", "interim") if job.run.eval.every else ("train",)
        self.logs = {kind: GameLog(folder.game_log(kind)) for kind in kinds}
        self.saved_moves = 0  # The training moves that this folder's own files have saved.
        self.has_final_weights = False
        self._saving_seconds = job.table_bytes / _ASSUMED_BYTES_PER_SECOND + 0.005
        self._saved_at: float | None = None

    def save(self, trainer: Trainer, path: Path) -> None:
        """Save the network and the progress of training to this file."""
        progress = {
            "lineage": self.job.identity.training_id,
            "position": dataclasses.asdict(trainer.position),
            "marks": {kind: log.position() for kind, log in self.logs.items()},
            "can_be_resumed": trainer.can_be_resumed,
            "seed": self.job.run.seed,
            "tests": described_tests(self.job.run.eval, self.job.run.contents.player),
        }
        idea = self.job.idea
        phase = len(self.job.ideas)
        idea_used = {"digest": idea.digest, "params": dict(idea.params), "phase": phase} if idea else None
        with replacing(path) as file:
            weight_file.write(
                file, trainer.tables, progress, not trainer.has_fresh_expectation_table, idea_used
            )
        self.saved_moves = trainer.position.moves
        if path == self.folder.weights:
            self.has_final_weights = True

    def save_checkpoint(self, trainer: Trainer) -> None:
        """Save any training that is not saved yet. The checkpoint before stays, in case this one gets damaged."""
        if trainer.position.moves > self.saved_moves:
            if self.folder.checkpoint.exists():
                link_or_copy(self.folder.checkpoint, self.folder.previous_checkpoint)
            self.save(trainer, self.folder.checkpoint)

    def hand_over_if_due(self, trainer: Trainer) -> None:
        """Save what a waiting run can go on from, unless the final weights will serve for that."""
        weights_serve = trainer.done and self.job.needs_weights
        if self.job.is_continued and trainer.has_played_last_whole_batch and not weights_serve:
            self.save(trainer, self.folder.handover)

    def save_checkpoint_if_due(self, trainer: Trainer) -> None:
        """Call this often during training."""
        now = time.monotonic()
        self._saved_at = self._saved_at or now
        wait = max(self.job.options.checkpoint_seconds, _TRAINING_PER_SAVING * self._saving_seconds)
        if now - self._saved_at >= wait:
            self.save_checkpoint(trainer)
            self._saved_at = time.monotonic()
            self._saving_seconds = self._saved_at - now
