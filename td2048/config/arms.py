"""Arms. An arm is a set of keys that counts as one value of an axis, as each variant in an ablation does.

A run's row has the name of its arm in the column `arm`, and the names of the keys that it stands for in `arm_keys`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from td2048.config.key_names import Keys, is_arm, is_option, split_key
from td2048.config.schema import flatten
from td2048.config.typed import follows_typed, without_typed

MOST_LETTERS = 100  # Of a name.


@dataclass(frozen=True)
class Arm:
    """One arm of a grid. One from a list has no `name`, until that is made from what it changes."""

    name: str | None
    keys: Keys

    def as_point(self, axis: str) -> Keys:
        """Its keys as a point of an axis. The arm goes along with them, until `split_arms` takes it out."""
        return {f"arm.{axis}": self, **self.keys}


def split_arms(combination: Keys) -> tuple[Keys, dict[str, Arm]]:
    """The keys of a combination, and its arm on each axis that has arms."""
    arms = {axis: arm for axis, arm in combination.items() if isinstance(arm, Arm)}
    return {name: value for name, value in combination.items() if name not in arms}, arms


def has_arms(axis: str, value: Any) -> bool:
    """Whether a value in Python's grid is a dict of arms, and not a group of keys such as {"games": 5}."""
    if not isinstance(value, Mapping) or not all(isinstance(keys, Mapping) for keys in value.values()):
        return False
    has_inner_groups = axis == "eval" or split_key(f"{axis}.alpha")[0] > 1
    return bool(value) and not (has_inner_groups and value.keys() & {"params", "schedule"})


def parse_arms(axis: str, value: Mapping[Any, Any]) -> list[Arm]:
    """The arms of a mapping from names to keys. Raises ValueError, as parsers do."""
    arms = []
    for given, keys in value.items():
        name = " ".join(str(given).split())
        if isinstance(given, bool) or given is None:
            raise ValueError(f"has an arm in {axis} whose name is read as {given}; put that name in quotes")
        if not name or len(name) > MOST_LETTERS or not name.isprintable():
            raise ValueError(f"must give each arm of {axis} a name of 1 to {MOST_LETTERS} letters")
        if not isinstance(keys, Mapping | None):
            raise ValueError(f"must give the arm {name} its keys, as in {name}: {{alpha: 0.5}}")
        arms.append(Arm(name, flatten(keys or {})))
        for key in arms[-1].keys:
            if key == "seed" or (is_option(key) and key != "recipe"):
                raise ValueError(f"sets {key} in the arm {name}, but that belongs to the whole sweep")
    return arms


def beside_typed(points: Sequence[Keys], typed: Collection[str]) -> tuple[list[Keys], list[str]]:
    """An axis of a study without the keys that are typed, and a note on each arm whose name may no longer be true."""
    kept: list[Keys] = []
    notes = []
    for point in points:
        keys, arms = split_arms(rest := without_typed(point, typed))
        name = next((arm.name for arm in arms.values()), None)
        replaced = ", ".join(key for key in point if key not in rest)
        if name and replaced and not keys:
            notes.append(f"note: the arm {name} is left out, because what you typed replaces its {replaced}")
            continue
        if name and replaced:
            notes.append(f"note: what you typed replaces {replaced} in the arm {name}")
        kept.append(rest | {axis: Arm(name, keys) for axis in arms})
    return kept, notes


def arms_of(run: Keys) -> dict[str, str]:
    """The names of a run's arms, by their columns."""
    return {name: value for name, value in run.items() if value and is_arm(name)}


def set_by_arms(runs: Sequence[Keys], names: Sequence[str]) -> list[str]:
    """Those of some keys that the arm of any of the runs sets, in any phase."""
    of_arms = {name for run in runs for name in (run.get("arm_keys") or "").split()}
    return [name for name in names if follows_typed(name, of_arms)]
