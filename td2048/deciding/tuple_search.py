"""The search behind `td2048 select`, which grows a set of tuples by one tuple in each round.

A round finds its tuple by successive halving, as `halving.py` describes it, until one is left.
"""

import functools
import random
from dataclasses import dataclass

from td2048.config.patterns import Pattern, weight_bytes
from td2048.config.run import Run
from td2048.config.shapes import ShapeSize, canonical_form, connected_shapes
from td2048.deciding.halving import THINNING
from td2048.engine.network.tuples import Cells, name_of, table_size
from td2048.errors import InputError
from td2048.units import counted, size

Tuples = tuple[Cells, ...]
MOST_SEEDS = 10_000  # The seeds of trials start here, so that those of the confirmation are fresh.


def _size_of(cells: Cells) -> tuple[int, str]:
    return len(cells), name_of(cells)[len(cells) :]


@dataclass(frozen=True)
class TupleSearch:
    """The settings of one search."""

    run: Run  # The keys of the confirmation's runs, apart from their tuples.
    start: Tuples
    sizes: tuple[ShapeSize, ...]
    most_tuples: int
    most_bytes: float
    first_games: int
    trial_seeds: int

    @functools.cached_property
    def _shapes(self) -> list[Cells]:
        symmetric = self.run.pattern.symmetric
        return [
            shape
            for cells in self.sizes
            for shape in connected_shapes(cells, symmetric, self.run.first.board_size)
        ]

    def _unused_shapes(self, chosen: Tuples) -> list[Cells]:
        used = {
            canonical_form(cells, self.run.pattern.symmetric, self.run.first.board_size) for cells in chosen
        }
        return [shape for shape in self._shapes if shape not in used]

    def candidates(self, chosen: Tuples) -> list[Cells]:
        """The shapes that could be added to the tuples chosen so far, within the limits."""
        if len(chosen) >= self.most_tuples:
            return []
        free_bytes = self.most_bytes - weight_bytes(chosen)
        return [shape for shape in self._unused_shapes(chosen) if weight_bytes([shape]) <= free_bytes]

    def require_candidates(self, dashes: str) -> None:
        """Raise InputError if not even one tuple can be added. `dashes` come before an argument's name."""
        if not self._unused_shapes(self.start):
            raise InputError("the starting set already has every shape of that size")
        if len(self.start) >= self.most_tuples:
            count = counted(len(self.start), "tuple")
            raise InputError(f"{dashes}tuples counts the whole set, and the starting set already has {count}")
        if not self.candidates(self.start):
            least = size(weight_bytes([*self.start, min(self._unused_shapes(self.start), key=table_size)]))
            raise InputError(
                f"{dashes}memory is {size(self.most_bytes)}, but one more tuple brings it to {least}"
            )

    def run_of(self, tuples: Tuples) -> Run:
        """The run of a set of tuples, at the full length."""
        return self.run.with_keys(
            pattern=Pattern.parse({"tuples": tuples, "symmetric": self.run.pattern.symmetric})
        )

    def games_in(self, rung: int) -> int:
        """The training games in a rung of any round."""
        return min(int(self.first_games * THINNING**rung), self.run.first.budget.limit)

    def trials_of(self, tuples: Tuples, rung: int, earlier_rungs: int) -> list[Run]:
        """A set's runs in a rung of a round. Each rung has new seeds, so that luck does not carry over."""
        first = self.run.seed + MOST_SEEDS + (earlier_rungs + rung) * self.trial_seeds
        run = self.run_of(tuples).with_keys(episodes=self.games_in(rung))
        return [run.with_keys(seed=first + number) for number in range(self.trial_seeds)]

    def largest_path(self) -> list[Tuples]:
        """The starting tuples, and those after each round if the largest candidate always wins."""
        path = [self.start]
        while candidates := self.candidates(path[-1]):
            path.append((*path[-1], max(candidates, key=table_size)))
        return path

    def of_equal_memory(self, winner: Tuples) -> Tuples:
        """The control: the winner with each added tuple swapped for a random other one of its size.

        A tuple stays if no other shape of its size is left.
        """
        others = self._unused_shapes(winner)
        random.Random(self.run.seed).shuffle(others)
        drawn = list(self.start)
        for added in winner[len(self.start) :]:
            drawn.append(
                next((s for s in others if _size_of(s) == _size_of(added) and s not in drawn), added)
            )
        return tuple(drawn)
