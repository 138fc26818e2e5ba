"""The results folder. docs/formats.md describes every file in it."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from td2048.config.identity import Identity, identity_in
from td2048.config.keys import RunConfig
from td2048.config.schema import nest
from td2048.errors import InputError
from td2048.storage.checksums import NewerFormatError, read_json, write_json
from td2048.storage.locks import locks_folder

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
    def repair(self) -> "RunFolder":
        """Where a finished run's missing or damaged files are made again."""
        return RunFolder(self.path / ".repair")

    @property
    def drafts(self) -> list["RunFolder"]:
        """The reruns and repairs that have begun, and have yet to replace the run's own files."""
        return [draft for draft in (self.rerun, self.repair) if draft.path.is_dir()]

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


class Store:
    """The runs that were below one `out` when this object was made; or only those of the given `names`."""

    def __init__(self, out: str | Path, names: Iterable[str] | None = None) -> None:
        self.runs = Path(out, "runs")
        self._lineages: dict[str, list[tuple[str, str]]] = defaultdict(list)  # (identity, folder name)
        if names is None:
            names = os.listdir(self.runs) if self.runs.is_dir() else []
        for name in sorted(names, key=lambda name: (identity_in(name) is None, name)):
            with contextlib.suppress(InputError):
                identity = identity_in(name) or RunFolder(self.runs / name).read()["id"]  # It was renamed.
                self._lineages[identity[:10]].append((identity, name))

    @classmethod
    def of_lineage(cls, out: str | Path, identity: Identity, planned: Iterable[str]) -> "Store":
        """The runs of one lineage: those that a plan found, and those that have been announced since.

        This spares each run of a sweep a listing of all the others.
        """
        names = set(planned)
        with contextlib.suppress(OSError):
            names.update(os.listdir(_announcements(out, identity)))
        was_renamed_or_deleted = not all(Path(out, "runs", name).exists() for name in names)
        return cls(out, None if was_renamed_or_deleted else names)

    def relatives(self, identity: Identity) -> list[RunFolder]:
        return [RunFolder(self.runs / name) for _, name in self._lineages.get(identity.lineage, [])]

    def folder(self, name: str) -> RunFolder:
        """The run whose identity ends `name`, under whatever name it has now."""
        identity = identity_in(name) or ""
        found = [its_name for known, its_name in self._lineages.get(identity[:10], []) if known == identity]
        return RunFolder(self.runs / (found[0] if found and name not in found else name))


def _announcements(out: str | Path, identity: Identity) -> Path:
    return locks_folder(out) / f"{identity.lineage}.runs"


def announce(out: str | Path, identity: Identity, folder: RunFolder) -> None:
    """Make a run's folder, and leave its name where runs that were planned before now will find it."""
    announcements = _announcements(out, identity)
    announcements.mkdir(parents=True, exist_ok=True)
    (announcements / folder.path.name).touch()
    folder.path.mkdir(parents=True, exist_ok=True)
