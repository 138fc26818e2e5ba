"""Growing a tuple set, one tuple a round, by successive halving. See docs/selection.md."""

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
from td2048.config.shapes import Kind, connected_shapes, standard_form
from td2048.engine.network.tuples import Cells, name_of, table_size
from td2048.errors import InputError
from td2048.storage.manifest import Heat
from td2048.units import counted, size

Tuples = tuple[Cells, ...]
Scorer = Callable[[str, Sequence[RunConfig]], list[float]]  # From a heat's title and runs to their scores.

MOST_SEEDS = 10_000  # Trials take their seeds from beyond this, so the confirmation's are fresh.
_THINNING = 3  # A heat keeps one candidate in so many, and the next trains so many times as long.


def _kind(cells: Cells) -> tuple[int, str]:
    return len(cells), name_of(cells)[len(cells) :]


@dataclass(frozen=True)
class Selection:
    config: RunConfig  # That of the confirmation, apart from the tuples.
    start: Tuples
    sizes: tuple[Kind, ...]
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
            standard_form(cells, self.config.pattern.symmetric, self.config.board_size) for cells in chosen
        }
        return [shape for shape in self._shapes if shape not in used]

    def candidates(self, chosen: Tuples) -> list[Cells]:
        room = self.most_bytes - weight_bytes(chosen) if len(chosen) < self.most_tuples else 0
        return [shape for shape in self._unused_shapes(chosen) if weight_bytes([shape]) <= room]

    def require_candidates(self) -> None:
        if not self._unused_shapes(self.start):
            raise InputError("the starting set already has every shape of that size")
        if len(self.start) >= self.most_tuples:
            count = counted(len(self.start), "tuple")
            raise InputError(f"--tuples counts the whole set, and the starting set already has {count}")
        if not self.candidates(self.start):
            least = size(weight_bytes([*self.start, min(self._unused_shapes(self.start), key=table_size)]))
            raise InputError(f"--memory is {size(self.most_bytes)}, but one more tuple brings it to {least}")

    def run_with(self, tuples: Tuples, seed: int, games: int | None = None) -> RunConfig:
        pattern = Pattern.parse({"tuples": tuples, "symmetric": self.config.pattern.symmetric})
        return dataclasses.replace(
            self.config, pattern=pattern, seed=self.config.seed + seed, episodes=games or self.config.episodes
        )

    def heat_sizes(self, field: int) -> Iterator[tuple[int, int]]:
        """(candidates, training games) of each heat of a round."""
        games = self.first_games
        while field > 1:
            yield field, min(games, self.config.episodes or games)
            field, games = math.ceil(field / _THINNING), games * _THINNING

    def largest_path(self) -> list[Tuples]:
        """The start, and the set after each round if the largest candidate always wins."""
        path = [self.start]
        while field := self.candidates(path[-1]):
            path.append((*path[-1], max(field, key=table_size)))
        return path

    def search(self, score: Scorer, record: Callable[[Heat], None]) -> Tuples:
        chosen, seeds = self.start, itertools.count(MOST_SEEDS)
        while field := self.candidates(chosen):
            number = len(chosen) - len(self.start) + 1
            for count, games in self.heat_sizes(len(field)):
                # New seeds in each heat, so that luck does not carry over.
                field, own_seeds = field[:count], list(itertools.islice(seeds, self.trial_seeds))
                trials = [self.run_with((*chosen, shape), s, games) for shape in field for s in own_seeds]
                scores = iter(score(f"Round {number}: {count} shapes for {games:,} games", trials))
                means = {shape: statistics.fmean(itertools.islice(scores, len(own_seeds))) for shape in field}
                field.sort(key=means.__getitem__, reverse=True)
                record(Heat(round=number, games=games, scores={name_of(s): means[s] for s in field}))
            chosen = (*chosen, field[0])
        return chosen

    def of_equal_memory(self, winner: Tuples) -> Tuples:
        """The winner with each added tuple swapped for another of its size, drawn at random.

        A tuple stays if no other shape of its size is left.
        """
        others = self._unused_shapes(winner)
        random.Random(self.config.seed).shuffle(others)
        drawn = list(self.start)
        for added in winner[len(self.start) :]:
            drawn.append(next((s for s in others if _kind(s) == _kind(added) and s not in drawn), added))
        return tuple(drawn)
