"""The search behind `td2048 select`, which grows a set of tuples by one tuple in each round.

A round finds its tuple by successive halving, as `halving.py` describes it, until one is left.
"""

import functools
import itertools
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from td2048.config.patterns import Pattern, weight_bytes
from td2048.config.run import Run
from td2048.config.shapes import ShapeSize, canonical_form, connected_shapes
from td2048.deciding.halving import THINNING, going_on, survivors
from td2048.deciding.samples import Sample, best_first, mean_of
from td2048.engine.network.tuples import Cells, name_of, table_size
from td2048.errors import InputError
from td2048.storage.manifest import Rung
from td2048.units import counted, size

Tuples = tuple[Cells, ...]
MOST_SEEDS = 10_000  # The seeds of trials start here, so that those of the confirmation are fresh.


class Trial(NamedTuple):
    """A run that the search asks for. Its seed counts from the config's own."""

    tuples: Tuples
    seed: int
    games: int | None = None  # None is the full length.


class SearchState(NamedTuple):
    """The rungs that have ended, the runs of the next one, and the tuples that have been chosen so far."""

    rungs: list[Rung]
    needed: list[Trial]
    chosen: Tuples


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

    def run_of(self, trial: Trial) -> Run:
        """The keys of a trial's run."""
        pattern = Pattern.parse({"tuples": trial.tuples, "symmetric": self.run.pattern.symmetric})
        seed, games = self.run.seed + trial.seed, trial.games or self.run.first.episodes
        return self.run.with_keys(pattern=pattern, seed=seed, episodes=games)

    def rung_sizes(self, candidates: int) -> Iterator[tuple[int, int]]:
        """The number of candidates, and their training games, in each rung of a round."""
        games = self.first_games
        while candidates > 1:
            yield candidates, min(games, self.run.first.episodes or games)
            candidates = survivors(candidates)
            games *= THINNING

    def largest_path(self) -> list[Tuples]:
        """The starting tuples, and those after each round if the largest candidate always wins."""
        path = [self.start]
        while candidates := self.candidates(path[-1]):
            path.append((*path[-1], max(candidates, key=table_size)))
        return path

    def state(self, results: Mapping[Trial, Sample], measure: str) -> SearchState:
        """Replay the search on these results. It is over when it needs no more."""
        chosen = self.start
        rungs: list[Rung] = []
        # Each rung has new seeds, so that luck does not carry over.
        unused_seeds = itertools.count(MOST_SEEDS)
        while candidates := self.candidates(chosen):
            for count, games in self.rung_sizes(len(candidates)):
                seeds = list(itertools.islice(unused_seeds, self.trial_seeds))
                trials = {
                    shape: [Trial((*chosen, shape), seed, games) for seed in seeds] for shape in candidates
                }
                if needed := [trial for own in trials.values() for trial in own if trial not in results]:
                    return SearchState(rungs, needed, chosen)
                samples = {shape: [results[trial] for trial in own] for shape, own in trials.items()}
                candidates = going_on(samples, survivors(count), measure)
                scores = {
                    name_of(shape): mean_of(samples[shape], measure) for shape in best_first(samples, measure)
                }
                rungs.append(Rung(round=len(chosen) - len(self.start) + 1, games=games, scores=scores))
            chosen = (*chosen, candidates[0])
        return SearchState(rungs, [], chosen)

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
