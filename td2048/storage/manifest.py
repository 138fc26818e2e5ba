"""A sweep's manifest, the file sweep.json: which runs the sweep asked for, and how to repeat it."""

import dataclasses
import datetime
import functools
import json
import os
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from td2048.config.identity import identity_in
from td2048.config.key_names import DIGEST_COLUMNS, Keys, split_key
from td2048.config.measures import SCORE
from td2048.errors import InputError
from td2048.paths import discreet, discreet_command, portable
from td2048.storage import migrations
from td2048.storage.checksums import NewerFormatError, read_json, write_json
from td2048.storage.locks import RunLock

FILE = "sweep.json"
_PLAIN_FIELDS = (
    "command",
    "baseline",
    "measure",
    "study",
    "errors",
    "winner",
    "control",
    "search",
    "trial_runs",
    "arms",
    "began",
    "changed",
    "earlier_commands",
)


class Rung(TypedDict):
    """One comparison in `td2048 select`: all remaining candidates of a round, trained for equally long."""

    round: int
    games: int
    scores: dict[str, float]  # The sweep's measure for each candidate tuple, best first.


class TrialRecord(TypedDict):
    """One trial of a sweep with `trials`."""

    side: str  # The label of the keys that are not tuned.
    keys: dict[str, Any]  # Its value of each tuned key that has an effect on it.
    results: list[float]  # The sweep's measure in each rung that it reached.
    recipe: NotRequired[str]  # If it has won, the name under which it was saved.


class SearchRecord(TypedDict):
    """What a sweep with `trials` has tried before it told the last few apart. Only those are among its runs."""

    ranges: dict[str, dict[str, Any]]  # The fields of the ValueRange of each key that has one.
    trials: list[TrialRecord]


@dataclass(frozen=True)
class Question:
    """How a sweep with `tune` or seeds=auto chooses its runs.

    Attributes:
        tune: The keys that are tuned.
        seeds: The seeds that each configuration may get, in their order.
        adds_seeds: Whether it has seeds=auto. Otherwise every configuration gets all the seeds.
        margin: With seeds=auto, the key `margin`.
        configurations: How many it has. A report that finds fewer cannot replay it.
        measure: What it chooses by.
    """

    tune: list[str]
    seeds: list[int]
    adds_seeds: bool
    margin: float | None
    configurations: int
    measure: str = SCORE


@dataclass
class Manifest:
    """The content of sweep.json. Runs are given by folder names that end in their identity."""

    command: str = ""
    # The keys of each run, so that they are known even if it has not started, or is lost. They may be empty.
    runs: dict[str, Keys] = field(default_factory=dict)
    baseline: str | None = None
    measure: str = SCORE
    # The content of the study's file, with `name` and `comparable` added.
    study: dict[str, Any] | None = None
    errors: dict[str, str] = field(default_factory=dict)  # By run. On a full disk, run.json may lack them.
    question: Question | None = None  # Stored as "experiment".
    rungs: list[Rung] = field(default_factory=list)  # Stored as "heats".
    winner: str | None = None  # A run of the tuple set that `td2048 select` chose.
    control: str | None = None  # A run of the set of equal memory that it drew at random.
    search: SearchRecord | None = None
    trial_runs: list[str] = field(default_factory=list)  # The identities of the runs in its rungs.
    arms: dict[str, dict[str, str]] = field(default_factory=dict)  # The keys of each, as they are typed.
    began: str = ""  # In UTC, as in 2026-05-01T12:00:00+00:00.
    changed: str = ""
    earlier_commands: list[str] = field(default_factory=list)

    @functools.cached_property
    def without_seeds(self) -> str | None:
        """What it shares with the sweeps that differ from it only in their seeds. Those that choose runs have none."""
        if (
            self.question
            or self.rungs
            or not self.runs
            or not all(keys.get("mode") for keys in self.runs.values())
        ):
            return None
        configurations = {
            json.dumps(
                {name: value for name, value in keys.items() if value is not None} | {"seed": 0},
                sort_keys=True,
            )
            for keys in self.runs.values()
        }
        return json.dumps(
            [sorted(configurations), self.baseline, self.measure, (self.study or {}).get("name")]
        )

    @property
    def choosing_runs(self) -> set[str]:
        """The identities of the runs by whose scores it chose a winner. They flatter whatever did well on them."""
        seeds = set(self.question.seeds if self.question and self.question.tune else ())
        # A run's name ends in its seed and its identity.
        ends = filter(None, (re.search(r"-s(\d+)-([0-9a-f]{16})$", name) for name in self.runs))
        return {*self.trial_runs, *(end[2] for end in ends if int(end[1]) in seeds)}

    def write(self, folder: Path) -> None:
        """Write it into a sweep's folder, as the latest state of the sweep that may be there already."""
        folder.mkdir(parents=True, exist_ok=True)
        # The jobs of a Slurm array may all write to the sweep of one name.
        with RunLock(folder.parent.parent, f"sweep-{zlib.crc32(os.fsencode(folder.name)):08x}"):
            now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
            try:
                stored = Manifest.read(folder)
            except NewerFormatError:
                raise
            except InputError:
                stored = Manifest(began=now)
            values = self._after(stored)._stored_values()
            if json.dumps(values) != json.dumps(stored._stored_values()):
                write_json(folder / FILE, values | {"changed": now})

    def copy_to(self, folder: Path) -> None:
        """Write it into a new folder, with its dates as they are."""
        folder.mkdir(parents=True)
        write_json(folder / FILE, self._stored_values())

    def _after(self, stored: "Manifest") -> "Manifest":
        """With the history of the stored sweep. If that differs only in its seeds, its runs stay in the sweep."""
        commands = dict.fromkeys([*stored.earlier_commands, stored.command])
        earlier = [each for each in commands if each not in ("", discreet_command(self.command))]
        new = dataclasses.replace(self, began=stored.began, changed=stored.changed, earlier_commands=earlier)
        if stored.without_seeds and stored.without_seeds == new.without_seeds:
            own = set(map(identity_in, self.runs))
            others = {name: keys for name, keys in stored.runs.items() if identity_in(name) not in own}
            new.runs = self.runs | others
            new.errors = self.errors | {
                name: error for name, error in stored.errors.items() if name in others
            }
        return new

    def _stored_values(self) -> dict[str, Any]:
        """Of a run's keys, only those are stored that differ from the first run's."""
        first = next(filter(None, self.runs.values()), {})
        differing = {
            run: {name: keys.get(name) for name in {**first, **keys} if keys.get(name) != first.get(name)}
            for run, keys in self.runs.items()
            if keys
        }
        values = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        values |= {"runs": list(self.runs), "first_keys": first, "keys": differing, "heats": self.rungs}
        values["experiment"] = self.question and dataclasses.asdict(self.question)
        return _without_paths(values)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """Read it from a sweep's folder, in any released format."""
        values = read_json(folder / FILE)
        if not values.keys() >= {"command", "runs", "heats"}:
            raise InputError(f"{folder / FILE} is damaged")
        values = _without_paths(migrations.upgrade_manifest(values, folder / FILE))
        keys = {run: values["first_keys"] | own for run, own in values["keys"].items()}
        question = Question(**values["experiment"]) if values.get("experiment") else None
        plain = {name: values[name] for name in _PLAIN_FIELDS if name in values}
        return cls(
            runs={run: keys.get(run, {}) for run in values["runs"]},
            question=question,
            rungs=values["heats"],
            **plain,
        )


def _without_paths(values: dict[str, Any]) -> dict[str, Any]:
    """The content of a manifest without the folders and machines of its author. Older formats have those."""

    def cleaned(value: Any, name: str = "") -> Any:
        if isinstance(value, dict):
            return {
                inner: cleaned(each, "error" if name == "errors" else str(inner))
                for inner, each in value.items()
            }
        if isinstance(value, list):
            return [cleaned(each, name) for each in value]
        if not isinstance(value, str):
            return value
        if name == "earlier_commands":
            return discreet_command(value)
        if split_key(name)[1] in (*DIGEST_COLUMNS, "recipe", "out"):
            return portable(value)
        if name in ("address", "ray.address"):
            return "HEAD:PORT"
        return discreet(value) if name in ("baseline", "error", "side") else value

    return dict(cleaned(values), command=discreet_command(values["command"]))
