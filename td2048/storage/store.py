"""The results folder. docs/formats.md describes every file in it."""

import contextlib
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import BaseFileLock

from td2048 import system
from td2048.config.identity import Identity, identity_in
from td2048.config.keys import RunConfig
from td2048.config.schema import nest
from td2048.errors import InputError
from td2048.storage.sealed import NewerFormatError, read_json, write_json

FINISHED, UNFINISHED, FAILED = "finished", "unfinished", "failed"

KINDS = ("train", "interim", "test")

Record = dict[str, Any]  # The content of run.json.


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def record_file(self) -> Path:
        return self.path / "run.json"

    @property
    def config_file(self) -> Path:
        return self.path / "config.yaml"

    @property
    def idea_file(self) -> Path:
        return self.path / "idea.py"

    @property
    def weights(self) -> Path:
        return self.path / "weights.npz"

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint.npz"

    @property
    def previous_checkpoint(self) -> Path:
        return self.path / "checkpoint.previous.npz"

    @property
    def states(self) -> list[Path]:
        """The files that training can go on from, furthest first."""
        return [path for path in (self.weights, self.checkpoint, self.previous_checkpoint) if path.exists()]

    @property
    def leftovers(self) -> list[Path]:
        """What only an unfinished run has."""
        named = [self.checkpoint, self.previous_checkpoint, *map(self.spool, KINDS)]
        named += [path.with_suffix(".damaged") for path in (self.weights, *named[:2])]
        return [path for path in (*named, *self.path.glob(".*.tmp")) if path.exists()]

    @property
    def events(self) -> Path:
        return self.path / "tensorboard"

    @property
    def event_files(self) -> list[Path]:
        return sorted(self.events.glob("events.out.tfevents.*"))

    @property
    def rerun(self) -> "RunFolder":
        """Where a finished run is trained again."""
        return RunFolder(self.path / ".rerun")

    @property
    def error_file(self) -> Path:
        return self.path / "error.txt"

    def games(self, kind: str) -> Path:
        """The games of a finished run: `train`, `interim` or `test`."""
        return self.path / f"{kind}.parquet"

    def spool(self, kind: str) -> Path:
        """The same while the run is unfinished."""
        return self.path / f"{kind}.part"

    def read(self) -> Record:
        record = read_json(self.record_file)
        if not {"id", "status", "config"} <= record.keys():
            raise InputError(f"{self.record_file} is damaged")
        return record

    def peek(self) -> Record:
        """The record, or an empty one if it is missing or damaged."""
        try:
            return self.read()
        except NewerFormatError:
            raise
        except InputError:
            return {}

    def write(self, record: Record) -> None:
        write_json(self.record_file, record)


def stored_config(record: Record) -> RunConfig:
    return RunConfig.parse(nest(record["config"]))


def run_lock(out: str | Path, identity: str) -> BaseFileLock:
    """Whoever writes to the run holds this."""
    locks = Path(out, ".locks")
    locks.mkdir(parents=True, exist_ok=True)
    return system.lock(locks / identity)


class Store:
    """The runs that were below one `out` when this object was made."""

    def __init__(self, out: str | Path) -> None:
        self.runs = Path(out, "runs")
        self._lineages: dict[str, list[tuple[str, RunFolder]]] = defaultdict(list)
        names = os.listdir(self.runs) if self.runs.is_dir() else []
        for name in sorted(names, key=lambda name: (identity_in(name) is None, name)):
            folder = RunFolder(self.runs / name)
            with contextlib.suppress(InputError):
                # Only renamed folders are opened: a sweep makes a Store for each of thousands of runs.
                identity = identity_in(name) or folder.read()["id"]
                self._lineages[identity[:10]].append((identity, folder))

    def relatives(self, identity: Identity) -> list[RunFolder]:
        return [folder for _, folder in self._lineages.get(identity.lineage, [])]

    def folder(self, name: str) -> RunFolder:
        """The run whose identity ends `name`, under whatever name it has now."""
        identity = identity_in(name) or ""
        found = [folder for known, folder in self._lineages.get(identity[:10], []) if known == identity]
        named = RunFolder(self.runs / name)
        return found[0] if found and named not in found else named
