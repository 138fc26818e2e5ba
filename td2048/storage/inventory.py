"""What each run in a results folder is doing, how much disk it takes, and which of its files can be deleted."""

import contextlib
import dataclasses
import functools
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import Timeout

from td2048.config.arms import arms_of
from td2048.config.conditions import matches, parse_conditions
from td2048.config.identity import identity_in
from td2048.config.key_names import Keys
from td2048.errors import InputError
from td2048.storage.integrity import description_files
from td2048.storage.locks import RunLock, waiting_folder
from td2048.storage.parents import places_of_init
from td2048.storage.run_folder import GAME_KINDS, RunFolder
from td2048.storage.run_record import RunRecord, Status, is_divergence, record_or_none, write_record
from td2048.storage.store import Store
from td2048.storage.sweeps import listings_of, sweeps_in


@dataclass(frozen=True)
class StoredRun:
    """A run in the results folder `out`, or one that a sweep there has yet to start."""

    out: Path
    folder: RunFolder
    record: RunRecord | None  # None if it is missing or damaged.
    listings: Sequence[Keys] = ()  # Its keys in each sweep that lists it, the newest first.

    @property
    def identity(self) -> str:
        """Its identity, or failing that its name."""
        name = self.folder.path.name
        return self.record.id if self.record else identity_in(name) or name

    def _lock(self) -> RunLock:
        return RunLock(self.out, self.identity)

    @contextlib.contextmanager
    def locked_if_free(self) -> Iterator[bool]:
        """Give False if another process is working on the run. Otherwise none can start until the block ends."""
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(self._lock().acquire(timeout=0))
                is_free = True
            except OSError as error:  # On a full disk there is no room for a lock, yet cleaning must work.
                is_free = not isinstance(error, Timeout)
            yield is_free

    @functools.cached_property
    def status(self) -> Status:
        """Its status, with an unfinished run told apart as running or stopped."""
        if self.has_training_ahead and self.folder.path.exists() and self._lock().is_busy():
            return Status.RUNNING
        if self.record is None:
            return Status.DAMAGED if self.folder.holds_a_run else Status.NOT_STARTED
        return Status.STOPPED if self.record.status == Status.UNFINISHED else self.record.status

    @property
    def keys(self) -> dict[str, Any]:
        """Its keys, as its record or else a sweep has them. A recipe may be known only to a sweep."""
        keys = dict(self.listings[0] if self.listings else {})
        with contextlib.suppress(InputError):
            keys = dict(self.record.run.keys) if self.record else keys
        if not keys.get("recipe") and (
            listed := next((each for each in self.listings if each.get("recipe")), None)
        ):
            keys |= {"recipe": listed["recipe"], "typed": listed.get("typed")}
        return keys | {"name": self.folder.path.name}

    @property
    def score(self) -> float | None:
        """Its test score, or while it is unfinished the score of its latest training games."""
        if self.record is None:
            return None
        return (self.record.test or {}).get("mean_score", self.record.latest_score)

    @property
    def is_trunk(self) -> bool:
        """Whether its record says that it is only the earlier phases of other runs."""
        return self.record is not None and self.record.contents.is_trunk

    @property
    def progress(self) -> float:
        """The fraction of its training that is done. If its phases count in unlike units, that of the last."""
        with contextlib.suppress(InputError):
            record = self.record
            if record and record.is_finished:
                return 1.0
            if record and record.train_games and record.train_moves:
                if length := record.run.length:
                    return length.progress(record.train_games, record.train_moves)
                return record.run.last.budget.progress(*record.trained_in_last_phase)
        return 0.0

    @property
    def has_training_ahead(self) -> bool:
        """Whether it is not finished, or is being trained again."""
        return not (self.record and self.record.is_finished) or bool(self.folder.drafts)

    def init_files(self, store: Store) -> list[Path]:
        """The files that its key `init` may stand for."""
        init = (self.record.settings if self.record else self.keys).get("init")
        return places_of_init(store, init, self.record.parent if self.record else None) if init else []

    @functools.cached_property
    def size(self) -> int:
        """The bytes of its files."""
        total = 0
        for path in self.folder.path.rglob("*"):
            with contextlib.suppress(OSError):  # A running run may delete a file at any time.
                total += path.lstat().st_size if path.is_file() else 0
        return total


def stored_runs(out: Path) -> list[StoredRun]:
    """The runs in a results folder, and after them those that its sweeps have yet to start."""
    if not (out / "runs").is_dir() and not (out / "sweeps").is_dir():
        raise InputError(f"{out} is not a results folder: it has no runs/ in it")
    folders = [folder for path in sorted(out.glob("runs/*/")) if (folder := RunFolder(path)).holds_a_run]
    store, sweeps = Store(out), sweeps_in(out)
    folders += [store.folder(name) for sweep in sweeps for name in sweep.manifest.runs]
    runs = [StoredRun(out, folder, record_or_none(folder)) for folder in dict.fromkeys(folders)]
    listings = listings_of(sweeps)
    return [dataclasses.replace(run, listings=listings.get(run.identity, ())) for run in runs]


def picked(runs: Sequence[StoredRun], where: Sequence[str]) -> list[StoredRun]:
    """The runs that match the words of --where, by their own keys or by an arm that any sweep gives them."""
    conditions = parse_conditions(where, (keys for run in runs for keys in run.listings))
    return [
        run
        for run in runs
        if any(matches(run.keys | arms_of(keys), conditions) for keys in run.listings or [{}])
    ]


def needed_files(out: Path, runs: list[StoredRun]) -> dict[Path, StoredRun]:
    """The weight files from which a run has yet to start, each with one such run."""
    store = Store(out)
    needed = {file.resolve(): run for run in runs if run.has_training_ahead for file in run.init_files(store)}
    by_identity = {run.identity: run for run in runs}
    for trunk in runs:
        if trunk.record and trunk.is_trunk:
            for file in sorted(waiting_folder(out, trunk.identity).glob("*")):
                run = by_identity.get(identity_in(file.name) or file.name)
                if run and run.has_training_ahead:
                    needed[trunk.folder.weights.resolve()] = run
    return needed


def own_files(folder: RunFolder) -> list[Path]:
    """Every file that td2048 has written into a run's folder, with the record last."""
    paths = [
        *folder.working_files,
        *folder.tensorboard_files,
        folder.weights,
        *description_files(folder, record_or_none(folder)),
        folder.error_file,
        *map(folder.games, GAME_KINDS),
        folder.record_file,
    ]
    return [path for path in paths if path.exists()]


def deletable_files(run: StoredRun, weights: bool, checkpoints: bool, failed: bool) -> list[Path]:
    """The files of a run that `td2048 clean` deletes with those three flags. The caller has locked the run."""
    folder = run.folder
    record = record_or_none(folder)  # Read again, since the run may have changed before it was locked.
    if folder.path.is_symlink() or record is None:
        return []
    if is_divergence(record.error):  # That is a result, so its record and its games stay.
        return folder.saved_networks if failed or checkpoints else []
    if record.status == Status.FAILED and failed and (checkpoints or not folder.saved_networks):
        return own_files(folder)
    if not record.is_finished:
        return folder.working_files if checkpoints else []
    files = folder.working_files
    if weights and folder.weights.exists():
        files.append(folder.weights)
    if checkpoints:
        files += [path for draft in folder.drafts for path in own_files(draft)]
    return files


def bytes_freed(files: Iterable[Path]) -> int:
    """What deleting these files frees. Runs can share a file through hard links, and then only the last frees it."""
    stats = [path.lstat() for path in files]
    links = Counter((stat.st_dev, stat.st_ino) for stat in stats)
    freed = {(s.st_dev, s.st_ino): s.st_size for s in stats if links[s.st_dev, s.st_ino] >= s.st_nlink}
    return sum(freed.values())


def delete(run: StoredRun, files: Iterable[Path]) -> None:
    """Delete some files of a run, and any folders that this leaves empty."""
    for path in files:
        path.unlink(missing_ok=True)
    folder = run.folder
    record = record_or_none(folder)
    if record and record.log_positions and not folder.game_log("train").exists():  # Its progress is gone.
        record = dataclasses.replace(record, train_games=None, train_moves=None, train_seconds=None, clock=[])
        record.log_positions = record.test_log_position = record.latest_score = None
        write_record(folder, record)
    for each in (*folder.drafts, folder):
        for maybe_empty in (each.tensorboard, each.path):
            with contextlib.suppress(OSError):
                os.rmdir(maybe_empty)
