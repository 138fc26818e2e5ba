"""sweep.json: which runs a sweep asked for, and how to repeat it."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from td2048.errors import InputError
from td2048.storage.checksums import read_json, write_json

FILE = "sweep.json"


class Heat(TypedDict):
    """One comparison of candidates in `td2048 select`."""

    round: int
    games: int
    scores: dict[str, float]  # By hex tuple, best first.


@dataclass
class Manifest:
    command: str = ""
    runs: list[str] = field(default_factory=list)  # Folder names below OUT/runs, each ending in its identity.
    baseline: str | None = None
    study: dict[str, Any] | None = None  # The study's file, with `name` and `comparable` added.
    errors: dict[str, str] = field(default_factory=dict)  # By run; a full disk may keep them out of run.json.
    heats: list[Heat] = field(default_factory=list)
    winner: str | None = None  # A run of the tuple set that those heats chose.
    inits: dict[str, str] = field(
        default_factory=dict
    )  # By run, so that `clean` spares what it will start from.

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        write_json(folder / FILE, dataclasses.asdict(self))

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        values: dict[str, Any] = {"inits": {}} | read_json(folder / FILE)  # Older files do not have them.
        try:
            return cls(**{item.name: values[item.name] for item in dataclasses.fields(cls)})
        except KeyError:
            raise InputError(f"{folder / FILE} is damaged") from None
