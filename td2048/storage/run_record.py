"""A run's record, the file run.json: what the run is, how far it has come, and what it scored."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import yaml

from td2048.config.run import Contents, Parent, RecipeInUse, Run
from td2048.config.schema import nest
from td2048.errors import InputError
from td2048.storage import migrations
from td2048.storage.atomic_files import write_text
from td2048.storage.checksums import NewerFormatError, read_json, write_json
from td2048.storage.run_folder import RunFolder

# The `error` of a run that diverged. Unlike other failures it is a result, and counts as a score of 0.
DIVERGED = "the weights diverged to NaN or infinity; lower alpha"


def is_divergence(error: object) -> bool:
    """Whether a run's `error` says that it diverged, in its last phase or in an earlier one."""
    return isinstance(error, str) and error.endswith(DIVERGED)


class Status(StrEnum):
    """Everything that can be said of a run's state. A record stores only the first three."""

    FINISHED = "finished"
    UNFINISHED = "unfinished"
    FAILED = "failed"
    RUNNING = "running"  # Unfinished, and a process is working on it. Only `td2048 status` checks that.
    STOPPED = "stopped"  # Unfinished, and no process is.
    NOT_STARTED = "not started"  # A sweep lists it, but it has no record yet.
    DAMAGED = "damaged"  # Its record cannot be read.
    LOG = "log"  # It is another program's log, and no run of ours.


# The fields that run.json stores under another name.
_STORED_NAMES = {"settings": "config", "log_positions": "marks", "test_log_position": "test_mark"}


@dataclass
class RunRecord:
    """The content of run.json. A field that is None is left out of the file."""

    id: str
    status: Status
    settings: dict[str, Any]  # Each key by its dotted name. `run` has them checked.
    contents: Contents = Contents()
    started: str | None = None
    provenance: dict[str, Any] | None = None  # The versions, the commit and the CPU.
    reproducible: bool | None = None
    workers: int | None = None
    sizes: dict[str, int] | None = None  # The number of its `weights`, and the `memory_bytes` of its tables.
    files: Mapping[str, str] = field(default_factory=dict)  # The checksum of each complete file, by its name.
    error: str | None = None
    parent: Parent | None = None  # If its `init` is a run of ours.
    recipe: RecipeInUse | None = None
    is_temporary: bool | None = None  # Whether any weights that it has are there only while they are needed.

    # Training so far.
    train_games: int | None = None
    train_moves: int | None = None
    train_seconds: float | None = None
    earlier_seconds: float | None = None  # The part of those before its last phase.
    clock: list[float] = field(default_factory=list)  # The training seconds after each 1,000 games.
    lost: dict[str, int] = field(default_factory=dict)  # For a kind of games, the last whose row was lost.
    # The games and moves before each later phase.
    phase_starts: list[list[int]] = field(default_factory=list)
    weights_sha256: str | None = None

    # The final test.
    test: dict[str, float] | None = None  # The summary of its games.
    eval_moves: int | None = None
    eval_seconds: float | None = None

    # Only while the run is unfinished.
    latest_score: float | None = None  # The mean of the latest 1,000 training games.
    log_positions: dict[str, list[int]] | None = None  # How far each game log of training can be read.
    test_log_position: list[int] | None = None

    @functools.cached_property
    def run(self) -> Run:
        """The run that it is the record of. Raises InputError if the stored settings are not valid."""
        return Run(Run.parse(self.settings).phases, self.contents, self.parent, self.recipe)

    @property
    def is_finished(self) -> bool:
        return self.status == Status.FINISHED

    @property
    def trained_in_last_phase(self) -> tuple[int, int]:
        """The games and the moves that it has trained since its last phase began."""
        games_before, moves_before = self.phase_starts[-1] if self.phase_starts else (0, 0)
        return (self.train_games or 0) - games_before, (self.train_moves or 0) - moves_before

    @property
    def game_kinds(self) -> list[str]:
        """The kinds of games that the run keeps."""
        return ["train", "interim", "test"] if self.settings["eval.every"] else ["train", "test"]


def read_record(folder: RunFolder) -> RunRecord:
    """Read a run's record, of any released format. Raise InputError if it is missing or damaged."""
    stored = read_json(folder.record_file)
    if not {"id", "status", "config"} <= stored.keys() or stored["status"] not in list(Status):
        raise InputError(f"{folder.record_file} is damaged")
    stored = migrations.upgrade_record(folder, stored)
    names = {each.name: _STORED_NAMES.get(each.name, each.name) for each in dataclasses.fields(RunRecord)}
    values = {name: stored[stored_name] for name, stored_name in names.items() if stored_name in stored}
    values["status"] = Status(stored["status"])
    later_ideas = tuple(stored["contents"].get("later_ideas", ()))
    values["contents"] = Contents(**stored["contents"] | {"later_ideas": later_ideas})
    if "parent" in stored:
        values["parent"] = Parent(**stored["parent"])
    if "recipe" in stored:
        values["recipe"] = RecipeInUse(**stored["recipe"])
    return RunRecord(**values)


def record_or_none(folder: RunFolder) -> RunRecord | None:
    """Like `read_record`, but None if the record is missing or damaged. A newer format is still an error."""
    try:
        return read_record(folder)
    except NewerFormatError:
        raise
    except InputError:
        return None


def write_record(folder: RunFolder, record: RunRecord) -> None:
    """Replace a run's record."""
    values = {each.name: getattr(record, each.name) for each in dataclasses.fields(record)}
    values |= {"contents": dataclasses.asdict(record.contents), "files": dict(record.files)}
    values["parent"] = record.parent and dataclasses.asdict(record.parent)
    values["recipe"] = record.recipe and dataclasses.asdict(record.recipe)
    kept = {name: value for name, value in values.items() if value is not None or name == "workers"}
    write_json(folder.record_file, {_STORED_NAMES.get(name, name): value for name, value in kept.items()})


def write_config(folder: RunFolder, record: RunRecord) -> None:
    """Write a run's keys as its config.yaml."""
    write_text(
        folder.config_file, yaml.safe_dump(nest(record.settings), sort_keys=False, default_flow_style=None)
    )
