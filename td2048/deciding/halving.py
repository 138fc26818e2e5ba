"""Successive halving: all candidates are trained briefly, the best third three times as long, and so on.

Each of those comparisons is called a rung. `td2048 select` finds tuples so, and `trials` the values of any keys.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from td2048.deciding.configurations import Configuration
from td2048.deciding.samples import Sample, best_first

THINNING = 3  # Each rung keeps one in so many candidates, and the next trains so many times as long.
SHORTENINGS = (THINNING**2, THINNING, 1)  # For each rung of `trials`, what the length is divided by.
RUNG_LENGTHS = ("a ninth of the length", "a third of the length", "the full length")
_FEWEST_TRIALS = 2  # A short run does not suffice to choose the winner.
_FINALISTS = 3  # So many are told apart over seeds.

Results = Mapping[Configuration, Sequence[Sample]]  # Those of one rung.


def survivors(candidates: int) -> int:
    """How many of so many candidates go on to the next rung."""
    return math.ceil(candidates / THINNING)


def field_sizes(trials: int) -> list[int]:
    """How many of a side's trials take part in each rung, and last how many are told apart over seeds."""
    sizes = [trials]
    for _ in SHORTENINGS[1:]:
        sizes.append(min(max(survivors(sizes[-1]), _FEWEST_TRIALS), sizes[-1]))
    return [*sizes, min(sizes[-1], _FINALISTS)]


class Standing(NamedTuple):
    """How the halving of one side stands.

    Attributes:
        rung: The first rung that lacks a result. After the last, it is their number.
        alive: The trials that have not been dropped, in the order in which they were drawn.
    """

    rung: int
    alive: list[Configuration]


def standing_of(trials: Sequence[Configuration], rungs: Sequence[Results], measure: str) -> Standing:
    """Replay the halving of one side on the results of each rung so far.

    A trial is dropped as soon as enough others have beaten it, even if its rung has not ended.
    """
    alive = list(trials)
    for rung, (results, places) in enumerate(zip(rungs, field_sizes(len(trials))[1:], strict=True)):
        ranked = best_first({own: results[own] for own in alive if own in results}, measure)
        has_ended, dropped = len(ranked) == len(alive), set(ranked[places:])
        alive = [own for own in alive if own not in dropped]
        if not has_ended:
            return Standing(rung, alive)
    return Standing(len(rungs), alive)
