"""What each run in a results folder is doing, what it takes up, and which of its files can go."""

import contextlib
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import Timeout

from td2048.config.identity import identity_in
from td2048.errors import InputError
from td2048.storage import manifest
from td2048.storage.integrity import descriptions
from td2048.storage.locks import RunLock
from td2048.storage.store import FAILED, FINISHED, KINDS, Record, RunFolder, Store
from td2048.storage.stored_keys import stored_keys

RUNNING, STOPPED, WAITING, DAMAGED = "running", "stopped", "not started", "damaged"


@dataclass(frozen=True)
class Stored:
    out: Path
    folder: RunFolder
    record: Record  # Empty if it cannot be read.
    queued_init: str | None = None  # The `init` that a sweep lists for it.

    def _lock(self) -> RunLock:
        name = self.folder.path.name
        return RunLock(self.out, self.record.get("id") or identity_in(name) or name)

    @contextlib.contextmanager
    def held(self) -> Iterator[bool]:
        """Whether no other process is on the run. If so, none can start until the block ends."""
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(self._lock().acquire(timeout=0))
                free = True
            except OSError as error:  # On a full disk there is no room for a lock, yet cleaning must work.
                free = not isinstance(error, Timeout)
            yield free

    @property
    def state(self) -> str:
        if not self.folder.path.exists():
            return WAITING
        if self._lock().is_busy():
            return RUNNING
        return {FINISHED: FINISHED, FAILED: FAILED, None: DAMAGED}.get(self.record.get("status"), STOPPED)

    @property
    def keys(self) -> dict[str, Any]:
        """What `--where` picks it by."""
        with contextlib.suppress(InputError, KeyError):
            return {**stored_keys(self.record), "name": self.folder.path.name}
        return {"name": self.folder.path.name}

    @property
    def needed_file(self) -> Path | None:
        """The file that it starts from, as long as it has training ahead of it."""
        init = self.record.get("config", {}).get("init") or self.queued_init
        if not init or (self.record.get("status") == FINISHED and not self.folder.drafts):
            return None
        return (RunFolder(Path(init)).weights if os.path.isdir(init) else Path(init)).resolve()

    @property
    def share(self) -> float:
        """Of its training."""
        config = self.record.get("config", {})
        spent = self.record.get("train_moves" if config.get("moves") else "train_games", 0)
        return float(min(spent / (config.get("moves") or config.get("episodes") or 1), 1))

    @property
    def size(self) -> int:
        total = 0
        for path in self.folder.path.rglob("*"):
            with contextlib.suppress(OSError):  # It may be running.
                total += path.lstat().st_size * path.is_file()
        return total


def stored_runs(out: Path) -> list[Stored]:
    """Those on disk, and then those that a sweep has yet to start."""
    if not (out / "runs").is_dir() and not (out / "sweeps").is_dir():
        raise InputError(f"{out} is not a results folder: it has no runs/ in it")
    found = [RunFolder(path) for path in sorted(out.glob("runs/*/"))]
    folders = [f for f in found if identity_in(f.path.name) or f.peek().keys() >= {"provenance"}]
    store = Store(out)
    inits: dict[RunFolder, str] = {}
    for file in sorted(out.glob(f"sweeps/*/{manifest.FILE}")):
        with contextlib.suppress(InputError):
            sweep = manifest.Manifest.read(file.parent)
            folders += map(store.folder, sweep.runs)
            inits |= {store.folder(name): init for name, init in sweep.inits.items()}
    return [Stored(out, folder, folder.peek(), inits.get(folder)) for folder in dict.fromkeys(folders)]


def own_files(folder: RunFolder) -> list[Path]:
    """Every file that td2048 writes there, the record last."""
    texts = descriptions(folder, folder.peek())
    named = [folder.weights, *texts, folder.error_file, *map(folder.games, KINDS)]
    return [
        path for path in (*folder.leftovers, *folder.event_files, *named, folder.record_file) if path.exists()
    ]


def freeable(run: Stored, weights: bool, checkpoints: bool, failed: bool) -> list[Path]:
    """The caller holds the run."""
    folder, status = run.folder, run.folder.peek().get("status")
    if folder.path.is_symlink() or status is None:
        return []
    if status == FAILED and failed:
        return own_files(folder)
    if status == FINISHED:
        kept = [folder.weights] * (weights and folder.weights.exists())
        drafted = [path for draft in folder.drafts for path in own_files(draft)] if checkpoints else []
        return [*folder.leftovers, *kept, *drafted]
    return folder.leftovers if checkpoints else []


def bytes_freed(files: Iterable[Path]) -> int:
    """Runs can share their weights through hard links, and a file is freed only with its last link."""
    stats = [path.lstat() for path in files]
    links = Counter((stat.st_dev, stat.st_ino) for stat in stats)
    last = {(s.st_dev, s.st_ino): s.st_size for s in stats if links[s.st_dev, s.st_ino] >= s.st_nlink}
    return sum(last.values())


def remove(run: Stored, files: Iterable[Path]) -> None:
    for path in files:
        path.unlink(missing_ok=True)
    folder = run.folder
    if (record := folder.peek()).get("marks") and not folder.spool("train").exists():
        outdated = (
            "marks",
            "test_mark",
            "clock",
            "latest_score",
            "train_games",
            "train_moves",
            "train_seconds",
        )
        folder.write({name: value for name, value in record.items() if name not in outdated})
    for each in (*folder.drafts, folder):
        for emptied in (each.events, each.path):
            with contextlib.suppress(OSError):
                os.rmdir(emptied)
