"""What the trials of a search say about its keys. Trials that Hydra's own sweepers chose are found here too."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from td2048.config.ranges import ValueRange
from td2048.config.schema import format_value
from td2048.deciding.configurations import Grid
from td2048.deciding.differences import CHANCE_OF_ERROR
from td2048.storage.manifest import SearchRecord, TrialRecord

_FEWEST_SPARE_TRIALS = 4  # Beyond those that the fit uses up. Fewer say nothing about the noise.
_MOST_TYPED_DIGITS = 8


class Effect(NamedTuple):
    """The `share` of the differences among the trials that only this key explains, and whether that is no luck."""

    share: float
    is_clear: bool


@dataclass(frozen=True)
class SideOfSearch:
    """The trials of one side, with the keys that were tuned and the ranges of those."""

    name: str
    trials: Sequence[TrialRecord]
    keys: Sequence[str]
    ranges: Mapping[str, ValueRange]

    def values_of(self, key: str) -> list[Any]:
        """Each trial's value of a key, or None where that has no effect."""
        return [trial["keys"].get(key) for trial in self.trials]

    def effects(self) -> dict[str, Effect]:
        """The effect of each key in the first rung, which all trials took part in. It is empty if they are too few.

        The trials' ranks are fitted as a sum of one term for each key, so that a few divergences do not decide.
        An F-test then asks whether the fit is worse without a key's term.
        """
        results = np.array([trial["results"][0] for trial in self.trials])
        # The trials below each, minus those above it. So the mean is 0, and ties share a rank.
        below, up_to = (np.searchsorted(np.sort(results), results, side) for side in ("left", "right"))
        ranks = below - (len(results) - up_to)
        terms = {key: self._columns_of(key) for key in self.keys}

        def fit(keys: Collection[str]) -> tuple[float, int]:
            columns = np.column_stack([np.ones(len(ranks)), *(terms[key] for key in keys)])
            weights, _, used, _ = np.linalg.lstsq(columns, ranks)
            return float(np.square(ranks - columns @ weights).sum()), int(used)

        unexplained, used = fit(terms)
        if (spare := len(ranks) - used) < _FEWEST_SPARE_TRIALS or not ranks.any():
            return {}
        effects = {}
        for key in terms:
            without_key, used_without = fit(terms.keys() - {key})
            gain, degrees = max(without_key - unexplained, 0), max(used - used_without, 1)
            chance = special.fdtrc(degrees, spare, (gain / degrees) / max(unexplained / spare, 1e-9))
            effects[key] = Effect(gain / np.square(ranks).sum(), chance < CHANCE_OF_ERROR / len(terms))
        return effects

    def _columns_of(self, key: str) -> NDArray[np.float64]:
        """A key's term: a parabola over a range, and a level for each value of a list."""
        values = self.values_of(key)
        if span := self.ranges.get(key):
            places = np.array([math.nan if value is None else span.place_of(value) for value in values])
            return np.column_stack([np.nan_to_num(places), np.nan_to_num(places**2), np.isnan(places)])
        texts = np.array(list(map(format_value, values)))
        return np.array(texts[:, None] == np.unique(texts), float)


def sides_of_search(search: SearchRecord | None, tune: Sequence[str]) -> list[SideOfSearch]:
    """Each side of a search on which there was something to choose."""
    ranges = {name: ValueRange(**fields) for name, fields in search["ranges"].items()} if search else {}
    by_side: dict[str, list[TrialRecord]] = {}
    for trial in search["trials"] if search else ():
        by_side.setdefault(trial["side"], []).append(trial)
    return [
        SideOfSearch(name, trials, keys, ranges)
        for name, trials in by_side.items()
        if (keys := [key for key in tune if len({trial["keys"].get(key) for trial in trials}) > 1])
    ]


def sampled_values(grid: Grid) -> dict[str, list[float]]:
    """The values of each key that a sweeper such as Optuna's has drawn.

    They have more digits than anyone types, and unlike those of a grid, each belongs to only one configuration.
    """
    found = {}
    for key in grid.varying:
        values = [value for own in grid.configurations for name, value in own.keys if name == key]
        long = [
            each
            for each in values
            if isinstance(each, float) and each != float(f"{each:.{_MOST_TYPED_DIGITS}g}")
        ]
        if len(long) > max(len(values) / 2, 1) and len(set(long)) == len(long):
            found[key] = long
    return found
