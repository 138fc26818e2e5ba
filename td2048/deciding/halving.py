"""Successive halving: all candidates are trained briefly, the best third three times as long, and so on.

Each of those comparisons is called a rung. `td2048 select` finds tuples so, and `trials` the values of any keys.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Generic, NamedTuple

from td2048.config.measures import SCORE
from td2048.deciding.samples import Candidate, Sample, best_first, have_diverged, mean_of

THINNING = 3  # Each rung keeps one in so many candidates, and the next trains so many times as long.
SHORTENINGS = (THINNING**2, THINNING, 1)  # For each rung of `trials`, what the length is divided by.
RUNG_LENGTHS = ("a ninth of the length", "a third of the length", "the full length")
_FEWEST_TRIALS = 2  # A short run does not suffice to choose the winner.
_FINALISTS = 3  # So many are told apart over seeds.


def field_sizes(trials: int) -> list[int]:
    """How many of a side's trials take part in each rung, and last how many are told apart over seeds."""
    sizes = [trials]
    for _ in SHORTENINGS[1:]:
        sizes.append(min(max(math.ceil(sizes[-1] / THINNING), _FEWEST_TRIALS), sizes[-1]))
    return [*sizes, min(sizes[-1], _FINALISTS)]


def sizes_down_to_one(candidates: int) -> list[int]:
    """How many candidates take part in each rung if only one is to be left, and last that 1."""
    sizes = [candidates]
    while sizes[-1] > 1:
        sizes.append(math.ceil(sizes[-1] / THINNING))
    return sizes


class Standing(NamedTuple, Generic[Candidate]):
    """How the halving of one side stands.

    Attributes:
        rung: The first rung that lacks a result. After the last, it is their number.
        alive: The trials that have not been dropped, in the order in which they were drawn.
    """

    rung: int
    alive: list[Candidate]


def _going_on(results: Mapping[Candidate, Sequence[Sample]], places: int, measure: str) -> list[Candidate]:
    """The best so many candidates, best first, and any that tie with the last of those.

    Trials tie if their keys have yet to act. Then only a longer run can tell them apart.
    """
    ranked = best_first(results, measure)
    last = results[ranked[:places][-1]] if ranked else ()

    def ties(own: Sequence[Sample]) -> bool:
        is_equal = all(mean_of(own, each) == mean_of(last, each) for each in (measure, SCORE))
        return is_equal and not have_diverged(own)

    return ranked[:places] + [own for own in ranked[places:] if ties(results[own])]


def standing_of(
    trials: Sequence[Candidate],
    sizes: Sequence[int],
    rungs: Sequence[Mapping[Candidate, Sequence[Sample]]],
    measure: str,
) -> Standing[Candidate]:
    """Replay the halving of one side on the results of each rung so far. `sizes` says how many each rung has.

    A trial is dropped as soon as enough others have beaten it, even if its rung has not ended.
    """
    alive = list(trials)
    for rung, (results, places) in enumerate(zip(rungs, sizes[1:], strict=True)):
        ended = {own: results[own] for own in alive if own in results}
        has_ended = len(ended) == len(alive)
        dropped = ended.keys() - set(_going_on(ended, places, measure))
        alive = [own for own in alive if own not in dropped]
        if not has_ended:
            return Standing(rung, alive)
    return Standing(len(rungs), alive)
