"""The results folder. docs/formats.md describes every file in it."""

import json
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from td2048.config.identity import Identity
from td2048.config.keys import RunConfig
from td2048.config.schema import nest
from td2048.errors import InputError
from td2048.storage.files import write_text

FORMAT = 1
FINISHED, UNFINISHED, FAILED = "finished", "unfinished", "failed"

Record = dict[str, Any]  # The content of run.json.


class NewerFormatError(InputError):
    """Such a file is never treated as damaged, so it is never replaced."""


def require_known_format(version: Any, path: Path) -> None:
    if not isinstance(version, int):
        raise InputError(f"{path} is damaged: it has no format version")
    if version > FORMAT:
        raise NewerFormatError(
            f"{path} has format {version}, but this td2048 reads up to {FORMAT}: upgrade it"
        )


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def record_file(self) -> Path:
        return self.path / "run.json"

    @property
    def weights(self) -> Path:
        return self.path / "weights.npz"

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint.npz"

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
        try:
            record: Record = json.loads(self.record_file.read_bytes())
            version = record["format"]
        except OSError as error:
            raise InputError(f"{self.record_file} cannot be read: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self.record_file} is damaged") from None
        require_known_format(version, self.record_file)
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
        write_text(self.record_file, json.dumps({"format": FORMAT, **record}, indent=1) + "\n")

    def is_done(self, keep_weights: bool) -> bool:
        needed = [self.games("train"), self.games("test"), *([self.weights] if keep_weights else [])]
        return self.peek().get("status") == FINISHED and all(map(Path.exists, needed))


def stored_config(record: Record) -> RunConfig:
    return RunConfig.parse(nest(record["config"]))


class Store:
    """The runs that were below one `out` when this object was made."""

    def __init__(self, out: str | Path) -> None:
        self.runs = Path(out, "runs")
        self._lineages: dict[str, list[str]] = defaultdict(list)
        for name in sorted(os.listdir(self.runs)) if self.runs.is_dir() else []:
            self._lineages[name.rpartition("-")[2][:10]].append(name)

    def relatives(self, identity: Identity) -> list[RunFolder]:
        return [RunFolder(self.runs / name) for name in self._lineages.get(identity.lineage, [])]

    def folder(self, identity: Identity, name: str) -> RunFolder:
        """A run's folder under whatever name it was first given, or else under `name`."""
        stored = (folder for folder in self.relatives(identity) if folder.path.name.endswith(str(identity)))
        return next(stored, RunFolder(self.runs / name))
