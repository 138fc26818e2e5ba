"""What makes two runs the same run, and what a run's folder is called.

A run's identity is a hash of all that decides its result. The same command again finds its runs by it.
"""

import hashlib
import itertools
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from td2048.config.key_names import BUDGET_KEYS, content_of, key_in
from td2048.config.keys import Phase
from td2048.config.phases import changes
from td2048.config.schema import format_value
from td2048.units import short_count

if TYPE_CHECKING:
    from td2048.config.run import Run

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


def _hash(values: dict[str, Any], digits: int) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:digits]


def _by_content(run: "Run") -> dict[str, Any]:
    """All that decides a run's result. Only keys that differ from their defaults count."""
    keys = run.first.changed() | ({"code": run.contents.code} if run.contents.code else {})
    for number, phase in enumerate(run.phases[1:], 2):
        own = {
            key: value
            for key, value in phase.changed().items()
            if key != "init" and not key.startswith("eval.")
        }
        keys |= {key_in(number, key): value for key, value in own.items()}
    with_digests = keys | run.contents.digests
    return {name: content_of(with_digests, name) for name in keys if not name.endswith("pattern.name")}


def _of_training(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if not name.startswith("eval.")}


def identify(run: "Run") -> Identity:
    """The identity of a run. A key at its default does not count, so a new key changes no identity."""
    everything = _by_content(run) | ({"follows_budget": True} if run.contents.follows_budget else {})
    training = _of_training(everything)
    if run.contents.is_trunk:
        everything["is_trunk"] = True
    if not (run.last.schedule.follows_budget or run.contents.follows_budget):
        for name in BUDGET_KEYS:
            training.pop(key_in(len(run.phases), name), None)
    return Identity(_hash(training, TRAINING_ID_DIGITS), _hash(everything, 6))


def network_id(run: "Run") -> str:
    """A hash that is the same for all runs that train the same network, however they test it."""
    return _hash(_of_training(_by_content(run)), 12)


def first_phase_id(run: "Run") -> str:
    """The `network_id` of a run's first phase. Runs that share it branch from the same trained network."""
    return network_id(run.trunk(1))


def _length(phase: Phase) -> str:
    return short_count(phase.budget.limit) + ("moves" if phase.budget.counts_moves else "")


def _words(keys: dict[str, Any]) -> list[str]:
    words = []
    for name, value in keys.items():
        word = name.replace("eval.", "eval_").removeprefix("params.")
        if name in ("schedule.kind", "update", "optimizer"):
            words.append(value)
        elif name in ("next_move", "final_board"):
            words.append(f"{name}_{value}")
        elif name in ("idea", "eval.idea") and value:
            words.append(Path(value).stem)
        elif name == "init" or value is True:
            words.append(word)
        elif not name.startswith(_NAMED_APART):
            words.append(word + format_value(value).replace(",", "+"))
    return words


def description(run: "Run") -> str:
    """A run's main keys in few letters, such as default-afterstate-a0.1-100k-lam0.5-then-10k-a1-tc."""
    first = run.phases[0]
    words = [first.pattern.name, first.mode, f"a{first.alpha:g}", _length(first), *_words(first.changed())]
    for before, phase in itertools.pairwise(run.phases):
        alpha = [f"a{phase.alpha:g}"] if phase.alpha != before.alpha else []
        words += ["then", _length(phase), *alpha, *_words(changes(before, phase))]
    return "-".join(words)


def _safe_in_folder_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.+-]", "", text).lstrip(".-")


def folder_name(run: "Run") -> str:
    """A name such as default-afterstate-a0.1-100k-lam0.5-s0-IDENTITY."""
    readable = _safe_in_folder_name(description(run))[:90]
    if run.contents.code:
        readable += f"-code{run.contents.code}"
    if run.contents.is_trunk:
        readable += "-trunk"
    return f"{readable}-s{run.seed}-{run.identity}"


def shown_name(name: str, run: "Run") -> str:
    """A folder's name for people to read. It has the signs that a folder's name cannot, as in 0145:2-16."""
    stored = _safe_in_folder_name(run.pattern.name)
    return run.pattern.name + name.removeprefix(stored) if name.startswith(f"{stored}-") else name


def identity_in(name: str) -> str | None:
    """The identity that a folder's name ends in, or None if the folder was renamed."""
    return name[-16:] if re.search("-[0-9a-f]{16}$", name) else None


def is_name_of_trunk(name: str) -> bool:
    """Whether a folder is named as that of a trunk."""
    return bool(re.search(r"-trunk-s\d+-[0-9a-f]{16}$", name))


def readable_part(name: str) -> str:
    """A folder's name without its identity."""
    return name.removesuffix(f"-{identity_in(name)}")
