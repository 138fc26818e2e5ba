"""A sweep's manifest, the file sweep.json: which runs the sweep asked for, and how to repeat it."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from td2048.errors import InputError
from td2048.storage.checksums import read_json, write_json

FILE = "sweep.json"


class Rung(TypedDict):
    """One comparison in `td2048 select`: all remaining candidates of a round, trained for equally long."""

    round: int
    games: int
    scores: dict[str, float]  # The mean test score of each candidate tuple, best first.


@dataclass
class Manifest:
    """The content of sweep.json. Runs are given by folder names that end in their identity."""

    command: str = ""
    runs: list[str] = field(default_factory=list)
    baseline: str | None = None
    # The content of the study's file, with `name` and `comparable` added.
    study: dict[str, Any] | None = None
    errors: dict[str, str] = field(default_factory=dict)  # By run. On a full disk, run.json may lack them.
    rungs: list[Rung] = field(default_factory=list)  # Stored as "heats".
    winner: str | None = None  # A run of the tuple set that `td2048 select` chose.
    # By run, so that `clean` spares what it will start from.
    inits: dict[str, str] = field(default_factory=dict)
    # With `tune` or seeds=auto: the fields of its Experiment, and the label of each run's configuration by identity.
    experiment: dict[str, Any] | None = None
    configurations: dict[str, str] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        """Write it into a sweep's folder."""
        folder.mkdir(parents=True, exist_ok=True)
        values = dataclasses.asdict(self)
        values["heats"] = values.pop("rungs")
        write_json(folder / FILE, values)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """Read it from a sweep's folder. Fields that an older file lacks get their defaults."""
        values = read_json(folder / FILE)
        if not values.keys() >= {"command", "runs", "heats"}:
            raise InputError(f"{folder / FILE} is damaged")
        values["rungs"] = values["heats"]
        return cls(
            **{each.name: values[each.name] for each in dataclasses.fields(cls) if each.name in values}
        )
