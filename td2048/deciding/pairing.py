"""Comparing like with like: which configurations belong together.

In a grid over `idea` and `alpha`, the baseline idea=null matches one configuration for each alpha. The idea with
alpha=0.2 is then compared with the one of them that also has alpha=0.2. And with tune=alpha, the configurations of
each idea form a side, from which one is chosen. In both cases, a key that has no effect need not be shared.

If `moves` or `episodes` is an axis of a grid, it is not one more key to compare. Longer training nearly always wins,
so each length gets a ranking and verdicts of its own.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from td2048.config.key_names import BUDGET_KEYS, Keys, is_arm, key_in, split_key
from td2048.config.phases import is_inherited
from td2048.deciding.configurations import Configuration, Grid
from td2048.storage.run_record import Status

Pairs = dict[Configuration, list[Configuration]]  # The baselines that fit each. A verdict needs exactly one.
Sides = dict[Configuration, list[Configuration]]  # The candidates, under the keys that they share.


def other_keys(grid: Grid, named: Collection[str]) -> list[str]:
    """The keys that vary, without the named ones and those that only follow from them."""

    def follows(name: str) -> bool:
        phase, key = split_key(name)
        if is_arm(name):
            return name in named or bool(set(named) & set(grid.within_arms))
        if name in named or phase == 1:
            return name in named or (name == "pattern.tuples" and "pattern" in named)
        before = key_in(phase - 1, key)
        inherits = (
            is_inherited(keys, name) or {before, name} & keys["idle"] for keys in grid.all_keys.values()
        )
        return follows(before) and all(inherits)

    return [name for name in grid.varying if not follows(name)]


def _only(configuration: Configuration, names: Collection[str]) -> Configuration:
    return Configuration(
        tuple(key for key in configuration.keys if key[0] in names), configuration.board, configuration.starts
    )


def sides_of(grid: Grid, tune: Collection[str]) -> Sides:
    """Group the configurations that differ only in the tuned keys.

    One can be on several sides: with tune=lam, lam=0 is a candidate for every horizon, since it has none.
    """
    untuned = other_keys(grid, tune)
    shared = {own: _only(own, untuned) for own in grid.configurations}
    sides: Sides = defaultdict(list)
    for own, side in shared.items():
        sides[side].append(own)
    most_keys = max(len(side.keys) for side in sides)
    for side in [side for side in sides if len(side.keys) < most_keys]:
        if wider := [other for other in sides if set(side.keys) < set(other.keys)]:
            candidates = sides.pop(side)
            for other in wider:
                sides[other] += candidates
    place = {own: number for number, own in enumerate(shared)}
    return {side: sorted(set(candidates), key=place.__getitem__) for side, candidates in sides.items()}


def pair_up(
    grid: Grid, matching: Collection[Configuration], named: Collection[str], sides: Sides | None = None
) -> Pairs:
    """Find the baselines of each configuration, or of each of the `sides`, that is not a baseline itself.

    Configurations without a finished run take part too, so that no other is used in place of a missing baseline.

    Args:
        grid: All configurations.
        matching: Those that match what the user gave as the baseline.
        named: The keys by which the user gave it.
        sides: The sides of a tuning.
    """
    sides = sides or {own: [own] for own in grid.configurations}
    baselines = [side for side, candidates in sides.items() if any(own in matching for own in candidates)]
    lengths = length_keys(grid, named)
    if len(baselines) == len(sides):  # Then the baseline picks nothing out.
        return pair_with_first(list(sides), lengths)
    # A lone baseline serves all of its length, unless a run whose keys are lost might have been a second one.
    names = lengths if len(baselines) == 1 and all(map(_is_known, grid.runs)) else other_keys(grid, named)
    games = {base.game for base in baselines}
    others = [side for side in sides if side not in baselines and side.game in games]
    return {side: [base for base in baselines if _are_alike(side, base, names)] for side in others}


def pair_with_first(configurations: Sequence[Configuration], lengths: Collection[str] = ()) -> Pairs:
    """Give each the first one of its length as its baseline. If only the length differs, the shortest serves."""
    groups = by_length(configurations, lengths)
    if len(groups) == len(configurations):
        groups = [[own for (own,) in groups]] if groups else []
    return {own: [first] for first, *others in groups for own in others if own.game == first.game}


def _is_known(run: Keys) -> bool:
    return bool(run.get("mode")) or run["status"] == Status.LOG


def _are_alike(one: Configuration, other: Configuration, names: Sequence[str]) -> bool:
    theirs = dict(other.keys)
    return one.game == other.game and all(
        theirs.get(name, value) == value for name, value in one.keys if name in names
    )


def without(configuration: Configuration, names: Collection[str]) -> Configuration:
    """A configuration apart from some of its keys."""
    return replace(configuration, keys=tuple(key for key in configuration.keys if key[0] not in names))


def length_keys(grid: Grid, named: Collection[str] = ()) -> list[str]:
    """The keys that make the axis of lengths. There is one if two configurations differ in nothing else.

    A user who has `named` the length in the baseline or in `tune` asks to compare lengths, so then there is none.
    """
    keys = [name for name in BUDGET_KEYS if name in grid.varying]
    is_axis = len({without(own, keys) for own in grid.all_keys}) < len(grid.all_keys)
    return keys if is_axis and not set(keys) & set(named) else []


def by_length(configurations: Iterable[Configuration], keys: Collection[str]) -> list[list[Configuration]]:
    """The configurations of each length, from the shortest on. Logs, which have no keys, go with the longest."""
    configurations = list(configurations)

    def length_of(own: Configuration) -> tuple[int, ...]:
        values = {name: value for name, value in own.keys if name in keys}
        return (values.get("moves") or 0, values.get("episodes") or 0) if values else ()

    lengths = sorted(set(filter(None, map(length_of, configurations)))) or [()]
    groups = [[own for own in configurations if (length_of(own) or lengths[-1]) == each] for each in lengths]
    return [group for group in groups if group]
