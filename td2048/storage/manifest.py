"""sweep.json: which runs a sweep asked for, and how to repeat it."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from td2048.errors import InputError
from td2048.storage.files import write_text
from td2048.storage.store import FORMAT, require_known_format

FILE = "sweep.json"


class Heat(TypedDict):
    """One comparison of candidates in `td2048 select`."""

    round: int
    games: int
    scores: dict[str, float]  # By hex tuple, best first.


@dataclass
class Manifest:
    command: str = ""
    runs: list[str] = field(default_factory=list)  # Folder names below OUT/runs.
    baseline: str | None = None
    study: dict[str, Any] | None = None  # The study's file, with `name` and `comparable` added.
    errors: dict[str, str] = field(default_factory=dict)  # By run; a full disk may keep them out of run.json.
    heats: list[Heat] = field(default_factory=list)
    winner: str | None = None  # A run of the tuple set that those heats chose.

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        write_text(folder / FILE, json.dumps({"format": FORMAT, **dataclasses.asdict(self)}, indent=1) + "\n")

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        try:
            values = json.loads((folder / FILE).read_bytes())
            version = values["format"]
            manifest = cls(**{item.name: values[item.name] for item in dataclasses.fields(cls)})
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{folder / FILE} is damaged") from None
        require_known_format(version, folder / FILE)
        return manifest
