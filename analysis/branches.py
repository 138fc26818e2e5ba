"""Runs that branch from the same trained network, through a shared first phase or through `init`.

Such runs share the luck of that network's training. Two configurations whose runs match one to one in this way
can be compared run by run, which gives a narrower interval. But if several seeds of one configuration share a
network, their interval is too narrow, since it leaves that luck out.
"""

from collections import Counter

from td2048.analysis.estimates import Seeds
from td2048.analysis.reading.frames import Row


def _ancestors(run: Row) -> list[str]:
    """The networks that a run has gone through. A table that was saved by an older td2048 has none."""
    values = [run.get("init_digest"), run.get("ancestors")]
    return [word for value in values if isinstance(value, str) for word in value.split()]


def _goes_on_from_another(run: Row) -> bool:
    return isinstance(run.get("init"), str) or isinstance(run.get("phase2.optimizer"), str)


def _by_own_ancestor(seeds: Seeds) -> dict[str, int]:
    """The position of each run, under those of its ancestors that no other of these runs has."""
    counts = Counter(name for run in seeds for name in _ancestors(run))
    return {name: place for place, run in enumerate(seeds) for name in _ancestors(run) if counts[name] == 1}


def matched_runs(seeds: Seeds, base: Seeds) -> list[tuple[Row, Row]]:
    """The pairs of runs of two configurations that branch from the same network.

    It is empty unless there are at least two, and every run of the configuration with fewer seeds is in one.
    """
    if not any(map(_goes_on_from_another, (*seeds, *base))):
        return []
    ours, theirs = _by_own_ancestor(seeds), _by_own_ancestor(base)
    pairs = sorted({(ours[name], theirs[name]) for name in ours.keys() & theirs.keys()})
    is_one_to_one = len({one for one, _ in pairs}) == len({other for _, other in pairs}) == len(pairs)
    if not is_one_to_one or len(pairs) < max(min(len(seeds), len(base)), 2):
        return []
    return [(seeds[one], base[other]) for one, other in pairs]


def distinct_starts(seeds: Seeds) -> int:
    """How many separately trained networks a configuration's runs go back to."""

    def oldest(place: int, run: Row) -> object:
        digest, ancestors = run.get("init_digest"), run.get("ancestors")
        if isinstance(ancestors, str) and " " in ancestors:  # Its init is a run of ours.
            return ancestors.split()[0]
        return digest if isinstance(digest, str) else place

    return len({oldest(place, run) for place, run in enumerate(seeds)})
