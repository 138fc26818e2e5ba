"""Repeating a stored run somewhere else, from nothing but its results folder, and comparing the two.

The paths in a stored config may no longer exist. So ideas are taken from their copies in the run's folder, and
starting weights are looked for by their content.
"""

import dataclasses
from pathlib import Path

import numpy as np

from td2048.config.options import Options
from td2048.config.run import Run
from td2048.display.progress import Monitor
from td2048.errors import InputError
from td2048.storage import weight_file
from td2048.storage.game_log import read_games
from td2048.storage.integrity import damaged_files, is_intact
from td2048.storage.parents import places_of_init
from td2048.storage.run_copies import find_init, is_init_of
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import RunRecord, is_divergence, read_record, record_or_none
from td2048.storage.store import Store
from td2048.training.job import Job
from td2048.training.outcome import Outcome


@dataclasses.dataclass(frozen=True)
class Repeater:
    """Makes the jobs that repeat stored runs.

    Attributes:
        options: Their options. `out` is an empty folder, so that nothing stored is reused.
        trusts_ideas: Whether the stored copies of ideas may be run.
        monitor: Is told if a run's parent has to be trained first.
        untrusted: The copies of ideas that it would have had to run, one for each content.
    """

    options: Options
    trusts_ideas: bool
    monitor: Monitor
    untrusted: dict[bytes, Path] = dataclasses.field(default_factory=dict)

    def job_for(self, folder: RunFolder) -> Job:
        """The job that repeats a run. Raises InputError with the reason if there is none."""
        record = read_record(folder)
        if not record.is_finished and not is_divergence(record.error):
            raise InputError("it has not finished")
        if not record.run.reproducible:
            raise InputError(
                "several threads changed its weights at once, which gives other weights each time"
            )
        if record.reproducible is False:
            raise InputError("its idea draws random numbers that do not follow the seed; net.random() does")
        ideas = [
            self._copy_of(folder.idea_file(number), record) if phase.idea else None
            for number, phase in enumerate(record.run.phases, 1)
        ]
        player = self._copy_of(folder.player_file, record) if record.run.eval.idea else None
        init = str(self._init_of(folder, record)) if record.run.first.init else None
        if self.untrusted:
            raise InputError("an idea is not trusted")
        run = record.run.with_keys(init=init, eval=dataclasses.replace(record.run.eval, idea=player))
        phases = (
            dataclasses.replace(phase, idea=idea) for phase, idea in zip(run.phases, ideas, strict=True)
        )
        job = Job.of(Run(tuple(phases)), self.options)
        return dataclasses.replace(job, run=job.run.with_contents(is_trunk=record.contents.is_trunk))

    def _copy_of(self, copy: Path, record: RunRecord) -> str:
        if not copy.is_file() or (record.is_finished and not is_intact(record, copy)):
            raise InputError(f"{copy} is missing, or is not the idea that it was trained with")
        if not self.trusts_ideas:
            self.untrusted.setdefault(copy.read_bytes(), copy)
        return str(copy.absolute())

    def _init_of(self, folder: RunFolder, record: RunRecord) -> Path:
        """A file with the weights that the run started from."""
        out, init = folder.path.absolute().parent.parent, record.run.first.init or ""
        if path := find_init(out, record):
            return path
        parent = RunFolder(places_of_init(Store(out), init, record.parent)[0].parent)
        if record_or_none(parent) and is_init_of(record, again := self._trained_again(parent)):
            return again  # Its weights had been deleted.
        raise InputError(f"it started from {init}, and the results folder does not have those weights")

    def _trained_again(self, parent: RunFolder) -> Path:
        from td2048.training.runner import execute

        keeping = dataclasses.replace(self, options=dataclasses.replace(self.options, keep_weights=True))
        job = keeping.job_for(parent)
        self.monitor.note(f"first training {parent.path.name} again, to have its weights")
        outcome = execute(job, self.monitor)
        if outcome.stopped:
            raise KeyboardInterrupt
        return RunFolder(outcome.path).weights


def differences(stored: RunFolder, repeated: Outcome) -> list[str]:
    """What differs between a stored run and its repetition, which has finished or diverged."""
    record = read_record(stored)
    if record.error or repeated.error:
        has_same_end = is_divergence(record.error) and is_divergence(repeated.error)
        return [] if has_same_end else [f"only the {'stored' if record.error else 'new'} run diverged"]

    new = RunFolder(repeated.path)
    new_record = read_record(new)
    damaged = damaged_files(stored, record, needs_weights=stored.weights.exists())
    found = [f"{path.name} is missing, or was changed after the run" for path in damaged]
    if record.weights_sha256 != new_record.weights_sha256:
        found.append(
            f"its weights have the hash {record.weights_sha256}, but the new ones {new_record.weights_sha256}"
        )
    if stored.weights.exists() and stored.weights not in damaged:
        its_hash = weight_file.weights_sha256(weight_file.load(stored.weights, for_training=False))
        if its_hash != record.weights_sha256:
            found.append(f"{stored.weights.name} does not hold the weights that run.json names")
    for kind in record.game_kinds:
        if stored.games(kind) not in damaged:
            games = read_games(new.games(kind))
            if not np.array_equal(
                read_games(stored.games(kind)), games[games["episode"] > record.lost.get(kind, -1)]
            ):
                found.append(f"its {kind} games")
    stored_test, new_test = record.test or {}, new_record.test or {}
    # An older format has fewer figures. A standard deviation may differ in its last digit between CPUs.
    if any(
        not np.isclose(value, new_test.get(name, np.nan), rtol=1e-12) for name, value in stored_test.items()
    ):
        found.append("its test scores")
    if (record.train_games, record.train_moves) != (new_record.train_games, new_record.train_moves):
        found.append("the length of its training")
    return found
