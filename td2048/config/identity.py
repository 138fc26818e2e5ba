"""What makes two runs the same run, and what a run's folder is called.

A run's identity is a hash of all that decides its result. The same command again finds its runs by it.
"""

import hashlib
import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from td2048.config.keys import RunConfig
from td2048.config.schema import format_value
from td2048.units import short_count

TRAINING_ID_DIGITS = 10

# A folder's name has these keys in places of their own, or not at all.
_NAMED_APART = ("pattern.", "mode", "alpha", "episodes", "moves", "seed", "schedule.", "init")


@dataclass(frozen=True)
class Identity:
    """Sixteen hex digits in two parts.

    Runs with the same `training_id` play the same training games. They may differ in how long they go on
    and in how they are tested, so one can continue from the checkpoint of another.
    """

    training_id: str
    rest: str  # A hash of everything, which tells such runs apart.

    def __str__(self) -> str:
        return f"{self.training_id}{self.rest}"


@dataclass(frozen=True)
class Contents:
    """What a result depends on beside its keys. A file counts by a digest of its content, not by its path."""

    init: str | None = None  # The digest of the starting weights.
    code: str | None = None  # The digest of td2048's own code, if that was edited.
    idea: str | None = None  # The digest of the idea's code.
    follows_budget: bool = False  # Whether the idea's schedule depends on the run's length.


def _hash(values: dict[str, Any], digits: int) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:digits]


def identify(config: RunConfig, contents: Contents = Contents()) -> Identity:
    """The identity of a run. Only keys that differ from their defaults count, so a new key changes none."""
    values = config.changed() | {name: digest for name, digest in asdict(contents).items() if digest}
    del values["pattern.name"]
    training = {name: value for name, value in values.items() if not name.startswith("eval.")}
    if not (config.schedule.follows_budget or contents.follows_budget):
        training.pop("episodes", None)
        training.pop("moves", None)
    return Identity(_hash(training, TRAINING_ID_DIGITS), _hash(values, 6))


def folder_name(config: RunConfig, identity: Identity, code: str | None = None) -> str:
    """A name such as default-afterstate-a0.1-100k-lam0.5-s0-IDENTITY. `code` is the digest of edited code."""
    length = short_count(config.budget.limit) + ("moves" if config.budget.counts_moves else "")
    words = [config.pattern.name, config.mode, f"a{config.alpha:g}", length]
    for name, value in config.changed().items():
        short_key = name.replace("eval.", "eval_").removeprefix("params.")
        if name in ("schedule.kind", "update", "optimizer"):
            words.append(value)
        elif name == "idea":
            words.append(Path(value).stem)
        elif name == "init" or value is True:
            words.append(short_key)
        elif not name.startswith(_NAMED_APART):
            words.append(short_key + format_value(value).replace(",", "+"))
    readable = re.sub(r"[^A-Za-z0-9_.+-]", "", "-".join(words)).lstrip(".-")[:90]
    if code:
        readable += f"-code{code}"
    return f"{readable}-s{config.seed}-{identity}"


def identity_in(name: str) -> str | None:
    """The identity that a folder's name ends in, or None if the folder was renamed."""
    return name[-16:] if re.search("-[0-9a-f]{16}$", name) else None


def readable_part(name: str) -> str:
    """A folder's name without its identity."""
    return name.removesuffix(f"-{identity_in(name)}")
