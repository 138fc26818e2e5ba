"""Grouping runs into configurations. A configuration is the runs that differ only in their seed."""

import functools
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from td2048.config.arms import arms_of, set_by_arms
from td2048.config.comparable_keys import differing, left_to_recipe, with_comparable_keys
from td2048.config.conditions import Conditions, matches
from td2048.config.key_names import BUDGET_KEYS, Keys, is_arm, key_columns, split_key
from td2048.config.keys import Phase
from td2048.config.labels import label
from td2048.config.phases import is_inherited
from td2048.paths import telling_names


@dataclass(frozen=True)
class Configuration:
    """What tells one configuration from the others of its grid.

    Attributes:
        keys: The name and the value of each key that varies in the grid, and has an effect on this one.
        board: The size of its board. A log does not say, and is taken to be of 4x4.
        starts: The threshold from which its test games start, if they are no whole games.
        name: What it is known by if that is not its keys, such as a group, or the file of a log.
        place: Where its runs are stored, if only that tells it from another.
        implied: Those of its keys that its recipe stands for.
    """

    keys: tuple[tuple[str, Any], ...] = ()
    board: str = "4x4"
    starts: int | None = None
    name: str | None = None
    place: str | None = None
    implied: frozenset[str] = field(default=frozenset(), compare=False)

    @property
    def game(self) -> tuple[str, int]:
        """Only the scores of the same game can be compared."""
        return self.board, self.starts or 0

    @property
    def shown_keys(self) -> list[tuple[str, Any]]:
        """The keys of its label."""
        return [key for key in self.keys if key[0] not in self.implied]


def label_of(configuration: Configuration, without: Collection[str] = ()) -> str:
    """A configuration's keys as they are typed, apart from some, or the name of a log."""
    kept = [key for key in configuration.shown_keys if key[0] not in without]
    words = configuration.name or label(kept or configuration.shown_keys)
    return f"{words} in {configuration.place}" if configuration.place else words


class Grid:
    """The configurations of some runs, each of which is given as its row of `load_runs`.

    Args:
        runs: Those rows.
        also_shown: Keys that labels are to show even if they do not vary.
    """

    def __init__(self, runs: Sequence[Keys], also_shown: Collection[str] = ()) -> None:
        self.runs = runs
        self._also_shown = also_shown
        ours = [number for number, run in enumerate(runs) if run.get("mode")]  # Logs have no keys.
        keys = [{name: value for name, value in runs[number].items() if not is_arm(name)} for number in ours]
        self._keys = dict(zip(ours, with_comparable_keys(keys), strict=True))
        # The keys that differ among the runs, even if only where they have no effect. The seed may be one.
        self.differing = differing(list(self._keys.values()))
        self.arms: list[str] = []  # The columns of the arms that label the runs.
        # The keys that those stand for. They are not among the `differing` ones.
        self.within_arms: list[str] = []
        self._use_arms()

    def _use_arms(self) -> None:
        """Arms label the runs only if all have them, and if they tell apart exactly what their keys do."""
        arms = {number: arms_of(self.runs[number]) for number in self._keys}
        if len(columns := {tuple(sorted(own)) for own in arms.values()}) != 1 or not (names := columns.pop()):
            return
        rows = [keys | arms[number] for number, keys in self._keys.items()]

        def combinations(*keys: str) -> int:
            return len({tuple(row[key] for key in keys) for row in rows})

        keys = [key for key in self.differing if key != "seed"]
        follow = (key for key in keys if combinations(*names, key) == combinations(*names))
        within = {*set_by_arms(rows, keys), *follow}
        others = [key for key in keys if key not in within]
        if combinations(*names, *others) == combinations(*keys) == combinations(*names, *keys):
            self._keys = dict(zip(self._keys, rows, strict=True))
            self.arms, self.within_arms = list(names), key_columns(within)
            self.differing = [*names, *(key for key in self.differing if key not in within)]

    @functools.cached_property
    def _groups(self) -> list[tuple[Hashable, str | None]]:
        """For each run, what it has in common with its other seeds: a name or its keys, and perhaps its place."""
        names = [name for name in self.differing if name != "seed"]
        groups: list[Hashable] = [
            run.get("configuration")
            or run.get("group")
            or (tuple(self._keys[number][name] for name in names) if number in self._keys else run["name"])
            for number, run in enumerate(self.runs)
        ]
        return list(zip(groups, _places_of_rivals(self.runs, groups), strict=True))

    @functools.cached_property
    def _first_runs(self) -> dict[tuple[Hashable, str | None], int]:
        """The number of the first run of each of those groups."""
        firsts: dict[tuple[Hashable, str | None], int] = {}
        for number, group in enumerate(self._groups):
            firsts.setdefault(group, number)
        return firsts

    @functools.cached_property
    def _first_keys(self) -> dict[int, Keys]:
        return {number: self._keys[number] for number in self._first_runs.values() if number in self._keys}

    @functools.cached_property
    def varying(self) -> list[str]:
        """The keys that tell the configurations apart, and those that are to be `also_shown`."""
        firsts = list(self._first_keys.values())
        varying = [name for name in self.differing if name != "seed" and _varies_where_it_acts(name, firsts)]
        return key_columns(
            [*varying, *(name for name in self._also_shown if all(name in own for own in firsts))]
        )

    @functools.cached_property
    def of_runs(self) -> list[Configuration]:
        """The configuration of each run."""
        firsts = self._first_keys
        implied = dict(zip(firsts, left_to_recipe(list(firsts.values()), self.varying), strict=True))
        # A label that leaves a key to the recipe has to name the recipe.
        names_recipe = any(
            not is_inherited(firsts[number], name) for number in implied for name in implied[number]
        )
        found = {}
        for (group, place), number in self._first_runs.items():
            found[group, place] = Configuration(
                keys=self._keys_to_show(firsts[number], names_recipe) if number in firsts else (),
                board=self.runs[number].get("board") or "4x4",
                starts=self.runs[number].get("eval.starts"),
                name=group if isinstance(group, str) else None,
                place=place,
                implied=implied.get(number, frozenset()),
            )
        return [found[group] for group in self._groups]

    def _keys_to_show(self, keys: Keys, names_recipe: bool) -> tuple[tuple[str, Any], ...]:
        names = self.varying or ["recipe" if keys["recipe"] else "pattern"]
        if names_recipe:
            names = key_columns([*names, "recipe"])
        return tuple((name, keys[name]) for name in names if name not in keys["idle"])

    @functools.cached_property
    def all_keys(self) -> dict[Configuration, Keys]:
        """Every key of each configuration, in the order of their first runs. Logs are not among them."""
        return {self.of_runs[number]: keys for number, keys in self._first_keys.items()}

    @property
    def runs_and_configurations(self) -> list[tuple[Keys, Configuration]]:
        """Each run with its configuration."""
        return list(zip(self.runs, self.of_runs, strict=True))

    @property
    def configurations(self) -> list[Configuration]:
        """Each configuration once, in the order of their first runs."""
        return list(dict.fromkeys(self.of_runs))

    def keys_of_run(self, configuration: Configuration, seed: int) -> list[tuple[str, Any]]:
        """The keys that tell one run from the others: those of its configuration, and its seed if that varies."""
        keys = dict(configuration.shown_keys) | {"seed": seed}
        names = ["recipe", *self.differing] if configuration.implied else self.differing
        return [(name, keys[name]) for name in key_columns(names) if name in keys] or configuration.shown_keys

    def matching(self, conditions: Conditions) -> list[Configuration]:
        """The configurations that have a run which meets the conditions."""
        found = (own for run, own in self.runs_and_configurations if matches(run, conditions))
        return list(dict.fromkeys(found))


def _varies_where_it_acts(name: str, configurations: Sequence[Keys]) -> bool:
    """In lam=0,0.5 horizon=3, the horizon differs only because it was reset. A length is always worth naming."""
    key = split_key(name)[1]
    if key not in Phase.conditions() or key in BUDGET_KEYS:
        return True
    return len({keys[name] for keys in configurations if name not in keys["idle"]}) > 1


def _places_of_rivals(runs: Sequence[Keys], groups: Sequence[Hashable]) -> list[str | None]:
    """For each run, where it is stored, if its group has a reproducible run twice with different weights.

    Different code must have made the two, so they are no seeds of one configuration.
    """
    versions: dict[tuple[Hashable, str], dict[str, str]] = defaultdict(dict)
    for run, group in zip(runs, groups, strict=True):
        if all(map(run.get, ("reproducible", "id", "weights_sha256"))):
            versions[group, run["id"]][run["weights_sha256"]] = run.get("out", "")
    columns = {
        group: "out" if len(set(folders.values())) == len(folders) else "path"
        for (group, _), folders in versions.items()
        if len(folders) > 1
    }
    places = [
        run.get(columns[group]) if group in columns else None for run, group in zip(runs, groups, strict=True)
    ]
    names = telling_names(filter(None, places))
    return [place and names[place] for place in places]
