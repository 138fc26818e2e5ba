"""From the values that were typed for each key to the keys of each run, for the command line and for Python alike.

Without `trials`, every combination of the values is a run. With it, the keys that `tune` names are sampled.
"""

import dataclasses
import itertools
import math
import random
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from td2048.config.arms import Arm, beside_typed, split_arms
from td2048.config.key_names import Keys, short_key
from td2048.config.keys import Phase
from td2048.config.limits import require_within_limit
from td2048.config.options import Options
from td2048.config.ranges import ValueRange
from td2048.config.schema import flatten
from td2048.config.studies import Axis, RangeAxis, Study
from td2048.config.typed import without_typed
from td2048.errors import InputError

_SEARCH_KEYS = ("tune", "trials", "seeds", "max_seeds")
_DRAWS_PER_TRIAL = 16  # A draw is wasted if it repeats an earlier one, as those from short lists do.

# The values, the arms or the range of each axis that the user gave.
Axes = Mapping[str, Sequence[Any] | ValueRange]


@dataclasses.dataclass(frozen=True)
class Combinations:
    """The dotted keys of each combination, the range of each key that was sampled from one, and any notes on arms."""

    keys: list[Keys]
    ranges: dict[str, ValueRange]
    notes: list[str]


def dotted(name: str, value: Any) -> Keys:
    """One key with its value, as the command line has it. In Python, eval={"games": 5} stands for eval.games=5."""
    if isinstance(value, Arm):
        return value.as_point(name)
    try:
        keys = flatten({name: value})
    except ValueError as error:
        raise InputError(f"{name} {error}") from None
    if name == "pattern" and "pattern.name" in keys:
        keys["pattern"] = keys.pop("pattern.name")
    return {} if value is None and re.fullmatch(r"phase\d", name) else keys


def combinations_of(study: Study | None, axes: Axes) -> Combinations:
    """Every combination of a study, with each of the user's own or with samples of those. The user's keys win."""
    own: list[Axis] = [
        RangeAxis(name, each) if isinstance(each, ValueRange) else [dotted(name, value) for value in each]
        for name, each in axes.items()
    ]
    typed = {name for axis in own for name in _names_in(axis)}
    firsts = _joined([axis[0] for axis in own if isinstance(axis, list)])
    values = {**(study.shared_keys if study else {}), **firsts}
    if study and study.seeds == "auto":
        values.setdefault("seeds", "auto")
    options = Options.parse({name: values[name] for name in _SEARCH_KEYS if values.get(name)})
    if options.trials and not options.tune:
        raise InputError(f"trials={options.trials} needs the keys that are to be sampled, such as tune=alpha")

    def is_sampled(axis: Axis) -> bool:
        is_tuned = bool(set(map(short_key, _names_in(axis))) & set(options.tune or ()))
        if isinstance(axis, RangeAxis) and not (is_tuned and options.trials):
            raise InputError(
                f"{axis.name} has a range, which needs a search, such as tune={axis.name} trials=36, "
                "or a sweeper that samples"
            )
        return bool(is_tuned and options.trials)

    of_study, notes = _not_replaced(study.grid if study else (), typed)
    for grid in (of_study, own):
        _require_arms_apart(grid)
    # Sorted, so that the order in which the keys were typed does not change the trials.
    sampled = sorted(
        (_checked(axis) for axis in (*of_study, *own) if is_sampled(axis)),
        key=lambda axis: list(map(short_key, _names_in(axis))),
    )
    listed = [axis for axis in own if isinstance(axis, list) and not is_sampled(axis)]
    if study:
        study = dataclasses.replace(study, grid=tuple(axis for axis in of_study if not is_sampled(axis)))
    seed = Phase.parse({"seed": values.get("seed", 0)}).seed if sampled else 0
    first: list[Keys] = study.combinations(typed) if study else [{}]
    sides = math.prod(map(len, [first, *listed]))
    seeds = options.max_seeds if options.seeds == "auto" else int(options.seeds or 1)
    # Every trial gets one run, and at least a winner of each side gets all the seeds.
    require_within_limit(
        sides * (_trial_count(sampled, options.trials) + seeds), exact=not options.is_experiment
    )
    all_axes = [first, *listed, _sample(sampled, options.trials or 1, seed)]
    return Combinations(
        list(map(_joined, itertools.product(*all_axes))),
        {axis.name: axis.interval for axis in sampled if isinstance(axis, RangeAxis)},
        notes,
    )


def _names_in(axis: Axis) -> list[str]:
    """The keys that an axis sets."""
    return [axis.name] if isinstance(axis, RangeAxis) else [name for point in axis for name in point]


def _joined(parts: Sequence[Keys]) -> Keys:
    return {name: value for part in parts for name, value in part.items()}


def _not_replaced(grid: Sequence[Axis], typed: Collection[str]) -> tuple[list[Axis], list[str]]:
    """What the typed keys leave of a study's axes, and any notes on that."""
    axes: list[Axis] = []
    notes = []
    for axis in grid:
        if isinstance(axis, RangeAxis):
            axes += [axis] if without_typed({axis.name: None}, typed) else []
        else:
            points, its_notes = beside_typed(axis, typed)
            axes += [points] if points else []
            notes += its_notes
    return axes, notes


def _require_arms_apart(grid: Sequence[Axis]) -> None:
    """Refuse a named arm whose key is also set by another axis. One value before it is only a default."""
    for (place, axis), (other_place, other) in itertools.permutations(enumerate(grid), 2):
        if isinstance(axis, list) and (other_place > place or isinstance(other, RangeAxis) or other[1:]):
            for arm in (arm for point in axis for arm in split_arms(point)[1].values() if arm.name):
                if twice := arm.keys.keys() & _names_in(other):
                    raise InputError(
                        f"{min(twice)} is set by the arm {arm.name} and by another axis; keep one of them"
                    )


def _checked(axis: Axis) -> Axis:
    return RangeAxis(axis.name, axis.interval.checked(axis.name)) if isinstance(axis, RangeAxis) else axis


def _trial_count(axes: Sequence[Axis], trials: int | None) -> int:
    if not axes or not trials:
        return 0
    return min(trials, math.prod(len(axis) if isinstance(axis, list) else trials for axis in axes))


def _sample(axes: Sequence[Axis], count: int, seed: int) -> list[Keys]:
    """So many different settings of the axes, or all if there are no more. They cover the axes more evenly than
    independent draws would, since they follow Sobol's sequence.
    """
    lists = [axis for axis in axes if isinstance(axis, list)]
    if len(lists) == len(axes) and math.prod(map(len, lists)) <= count:
        return list(map(_joined, itertools.product(*lists)))
    from scipy.stats import qmc  # It takes a second to load.

    # SciPy's own scrambling may differ between its versions. So the seed shifts the plain sequence instead.
    shifts = random.Random(seed)
    points = qmc.Sobol(len(axes), scramble=False).random_base2((_DRAWS_PER_TRIAL * count).bit_length())
    points = (points + [shifts.random() for _ in axes]) % 1
    found: dict[str, Keys] = {}
    for point in points:
        parts = list(map(_settings_at, axes, point.tolist()))
        if None not in parts:
            found.setdefault(repr(parts), _joined(list(filter(None, parts))))
        if len(found) == count:
            break
    return list(found.values())


def _settings_at(axis: Axis, place: float) -> Keys | None:
    """What lies at a fraction of the way along an axis, unless rounding has taken it out of its range."""
    if not isinstance(axis, RangeAxis):
        return axis[int(place * len(axis))]
    value = axis.interval.value_at(place)
    return {axis.name: value} if axis.interval.low <= value <= axis.interval.high else None
