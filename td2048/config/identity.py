"""What makes two runs the same run, and what a run's folder is called."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from td2048.config.keys import RunConfig
from td2048.config.schema import spelled
from td2048.units import short_count

_NAMED_APART = ("pattern.", "mode", "alpha", "episodes", "moves", "seed", "schedule.", "init")


@dataclass(frozen=True)
class Identity:
    """Runs of one lineage play the same training games, however long they go on and are tested."""

    lineage: str
    variant: str

    def __str__(self) -> str:
        return f"{self.lineage}{self.variant}"


@dataclass(frozen=True)
class Contents:
    """Digests of what a result depends on beyond its keys. A file counts by content, not by path."""

    init: str | None = None
    code: str | None = None  # None for the release's learning code.
    idea: str | None = None
    follows_budget: bool = False  # Whether the idea's schedule depends on the run's length.


def _digest(values: dict[str, Any], length: int) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:length]


def identify(config: RunConfig, contents: Contents = Contents()) -> Identity:
    values = config.changed() | {name: digest for name, digest in asdict(contents).items() if digest}
    del values["pattern.name"]
    budget = () if config.schedule.follows_budget or contents.follows_budget else ("episodes", "moves")
    training = {name: v for name, v in values.items() if name not in budget and not name.startswith("eval.")}
    return Identity(_digest(training, 10), _digest(values, 6))


def folder_name(config: RunConfig, identity: Identity, code: str | None = None) -> str:
    """default-afterstate-a0.1-100k-lam0.5-s0-IDENTITY"""
    words = [config.pattern.name, config.mode, f"a{config.alpha:g}"]
    words.append(f"{short_count(config.moves)}moves" if config.moves else short_count(config.episodes or 0))
    for name, value in config.changed().items():
        if name in ("schedule.kind", "update", "optimizer"):
            words.append(value)
        elif name == "idea":
            words.append(Path(value).stem)
        elif name == "init" or value is True:
            words.append(name.replace("eval.", "eval_").removeprefix("params."))
        elif not name.startswith(_NAMED_APART):
            words.append(
                name.replace("eval.", "eval_").removeprefix("params.") + spelled(value).replace(",", "+")
            )
    readable = re.sub(r"[^A-Za-z0-9_.+-]", "", "-".join(words)).lstrip(".-")[:90]
    readable += f"-code{code}" if code else ""
    return f"{readable}-s{config.seed}-{identity}"


def identity_in(name: str) -> str | None:
    """The identity that a folder's name ends in, unless it was renamed."""
    return name[-16:] if re.search("-[0-9a-f]{16}$", name) else None


def readable_part(name: str) -> str:
    """A folder's name without its identity."""
    return name.removesuffix(f"-{identity_in(name)}")
