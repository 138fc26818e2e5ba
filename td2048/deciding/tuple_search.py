"""The search behind `td2048 select`, which grows a set of tuples by one tuple in each round.

A round finds its tuple by successive halving. All candidates are trained briefly, the best third of them
are trained three times as long, and so on until one is left. Each of those comparisons is called a rung.
"""

import dataclasses
import functools
import itertools
import math
import random
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from td2048.config.keys import RunConfig
from td2048.config.patterns import Pattern, weight_bytes
from td2048.config.shapes import ShapeSize, canonical_form, connected_shapes
from td2048.engine.network.tuples import Cells, name_of, table_size
from td2048.errors import InputError
from td2048.storage.manifest import Rung
from td2048.units import counted, size

Tuples = tuple[Cells, ...]
Scorer = Callable[
    [str, Sequence[RunConfig]], list[float]
]  # Trains the runs of a rung, and returns their scores.

MOST_SEEDS = 10_000  # The seeds of trials start here, so that those of the confirmation are fresh.
_THINNING = 3  # Each rung keeps one in so many candidates, and the next trains so many times as long.


def _size_of(cells: Cells) -> tuple[int, str]:
    return len(cells), name_of(cells)[len(cells) :]


@dataclass(frozen=True)
class TupleSearch:
    """The settings of one search. The names of these fields are part of the hash that names its folder."""

    config: RunConfig  # The keys of the confirmation's runs, apart from their tuples.
    start: Tuples
    sizes: tuple[ShapeSize, ...]
    most_tuples: int
    most_bytes: float
    first_games: int
    trial_seeds: int

    @functools.cached_property
    def _shapes(self) -> list[Cells]:
        symmetric = self.config.pattern.symmetric
        return [
            shape
            for cells in self.sizes
            for shape in connected_shapes(cells, symmetric, self.config.board_size)
        ]

    def _unused_shapes(self, chosen: Tuples) -> list[Cells]:
        used = {
            canonical_form(cells, self.config.pattern.symmetric, self.config.board_size) for cells in chosen
        }
        return [shape for shape in self._shapes if shape not in used]

    def candidates(self, chosen: Tuples) -> list[Cells]:
        """The shapes that could be added to the tuples chosen so far, within the limits."""
        if len(chosen) >= self.most_tuples:
            return []
        free_bytes = self.most_bytes - weight_bytes(chosen)
        return [shape for shape in self._unused_shapes(chosen) if weight_bytes([shape]) <= free_bytes]

    def require_candidates(self) -> None:
        """Raise InputError if not even one tuple can be added."""
        if not self._unused_shapes(self.start):
            raise InputError("the starting set already has every shape of that size")
        if len(self.start) >= self.most_tuples:
            count = counted(len(self.start), "tuple")
            raise InputError(f"--tuples counts the whole set, and the starting set already has {count}")
        if not self.candidates(self.start):
            least = size(weight_bytes([*self.start, min(self._unused_shapes(self.start), key=table_size)]))
            raise InputError(f"--memory is {size(self.most_bytes)}, but one more tuple brings it to {least}")

    def run_with(self, tuples: Tuples, seed: int, games: int | None = None) -> RunConfig:
        """The config of a run with these tuples. `seed` counts from the config's own."""
        pattern = Pattern.parse({"tuples": tuples, "symmetric": self.config.pattern.symmetric})
        return dataclasses.replace(
            self.config, pattern=pattern, seed=self.config.seed + seed, episodes=games or self.config.episodes
        )

    def rung_sizes(self, candidates: int) -> Iterator[tuple[int, int]]:
        """The number of candidates, and their training games, in each rung of a round."""
        games = self.first_games
        while candidates > 1:
            yield candidates, min(games, self.config.episodes or games)
            candidates = math.ceil(candidates / _THINNING)
            games *= _THINNING

    def largest_path(self) -> list[Tuples]:
        """The starting tuples, and those after each round if the largest candidate always wins."""
        path = [self.start]
        while candidates := self.candidates(path[-1]):
            path.append((*path[-1], max(candidates, key=table_size)))
        return path

    def search(self, score: Scorer, on_rung: Callable[[Rung], None]) -> Tuples:
        """Carry the search out, and return the chosen tuples. `on_rung` is told the scores of each rung."""
        chosen = self.start
        unused_seeds = itertools.count(MOST_SEEDS)
        while candidates := self.candidates(chosen):
            round_number = len(chosen) - len(self.start) + 1
            for count, games in self.rung_sizes(len(candidates)):
                candidates = candidates[:count]
                # So that luck does not carry over.
                seeds = list(itertools.islice(unused_seeds, self.trial_seeds))
                trials = [
                    self.run_with((*chosen, shape), seed, games) for shape in candidates for seed in seeds
                ]
                scores = iter(score(f"Round {round_number}: {count} shapes for {games:,} games", trials))
                means = {
                    shape: statistics.fmean(itertools.islice(scores, len(seeds))) for shape in candidates
                }
                candidates.sort(key=means.__getitem__, reverse=True)
                on_rung(
                    Rung(
                        round=round_number,
                        games=games,
                        scores={name_of(shape): means[shape] for shape in candidates},
                    )
                )
            chosen = (*chosen, candidates[0])
        return chosen

    def of_equal_memory(self, winner: Tuples) -> Tuples:
        """The control: the winner with each added tuple swapped for a random other one of its size.

        A tuple stays if no other shape of its size is left.
        """
        others = self._unused_shapes(winner)
        random.Random(self.config.seed).shuffle(others)
        drawn = list(self.start)
        for added in winner[len(self.start) :]:
            drawn.append(
                next((s for s in others if _size_of(s) == _size_of(added) and s not in drawn), added)
            )
        return tuple(drawn)
