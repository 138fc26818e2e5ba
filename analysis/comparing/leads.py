"""How far one configuration was ahead of another during training, as the training games of their runs show it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from td2048.analysis.reading.entries import Entry, moves_so_far
from td2048.config.budget import Budget
from td2048.config.measures import MEASURES
from td2048.deciding.configurations import Configuration
from td2048.deciding.differences import CHANCE_OF_ERROR, Difference, difference
from td2048.deciding.samples import Sample, Samples
from td2048.deciding.trends import STRETCHES, Gap, differ_from_the_start, gap_between
from td2048.errors import InputError
from td2048.storage.block_summaries import summary_of

Stretches = tuple[tuple[float, float], ...]  # Each goes from one fraction of the length to another.

_MOST_POINTS = 20
_LEAST_GAMES_IN_A_POINT = 30


class Point(NamedTuple):
    """A difference after so many games or moves."""

    place: float
    found: Difference


def _samples_in(entry: Entry, stretches: Stretches, length: Budget) -> list[Sample] | None:
    """A sample of the training games that ended in each stretch. It is None if any has fewer than two."""
    try:
        games = entry.games("train")
    except InputError:  # The report lists the run as damaged.
        return None
    moves = moves_so_far(games)
    progress = np.minimum((moves if length.counts_moves else games["episode"]) / length.limit, 1)
    samples = []
    for stretch in stretches:
        first, end = np.searchsorted(progress, stretch, side="right")
        if end - first < 2:
            return None
        summary = summary_of(games[first:end])
        samples.append(
            Sample({name: summary[name] for name in MEASURES}, summary["sd_score"], end - first, "training")
        )
    return samples


class Leads:
    """Compares the training games of configurations. `entries` has the runs of their samples, by name."""

    def __init__(self, samples: Samples, entries: Mapping[str, Entry]) -> None:
        self._entries = {own: [entries[sample.name] for sample in seeds] for own, seeds in samples.items()}
        self._read: dict[tuple[Configuration, Stretches], list[list[Sample]]] = {}

    def length_of(self, *configurations: Configuration) -> Budget | None:
        """The length of training of some configurations, if they have one in common. Logs have none."""
        records = [entry.record for own in configurations for entry in self._entries.get(own, ())]
        lengths = {record.run.length if record else None for record in records}
        return lengths.pop() if len(lengths) == 1 else None

    def _seeds(self, own: Configuration, stretches: Stretches) -> list[list[Sample]]:
        """For each seed, a sample of each stretch. It is empty unless every seed has them."""
        if (own, stretches) not in self._read:
            entries, length = self._entries.get(own, []), self.length_of(own)
            is_whole = all(
                entry.record and entry.record.is_finished and not (entry.record.lost or entry.has_late_games)
                for entry in entries
            )
            seeds = (
                [_samples_in(entry, stretches, length) for entry in entries] if length and is_whole else []
            )
            self._read[own, stretches] = list(filter(None, seeds)) if all(seeds) else []
        return self._read[own, stretches]

    def gap(self, own: Configuration, baseline: Configuration) -> Gap | None:
        """What becomes of the gap between the two, or None where training games cannot say."""
        if not self.length_of(own, baseline) or not differ_from_the_start(own, baseline):
            return None
        if any(map(_depends_on_length, (*self._entries.get(own, ()), *self._entries.get(baseline, ())))):
            return None
        ours, theirs = self._seeds(own, STRETCHES), self._seeds(baseline, STRETCHES)
        return gap_between(ours, theirs) if ours and theirs else None

    def over_training(self, own: Configuration, baseline: Configuration, measure: str) -> list[Point]:
        """The difference in equal stretches of the training, each with its own 95% interval."""
        if not (length := self.length_of(own, baseline)):
            return []
        games = min(
            entry.row["train_games"] or 0 for entry in (*self._entries[own], *self._entries[baseline])
        )
        count = min(max(math.floor(games / _LEAST_GAMES_IN_A_POINT), 3), _MOST_POINTS)
        stretches = tuple(itertools.pairwise(np.linspace(0, 1, count + 1).tolist()))
        ours, theirs = (zip(*self._seeds(each, stretches), strict=True) for each in (own, baseline))
        return [
            Point(length.limit * (start + end) / 2, difference(one, other, measure, 1 - CHANCE_OF_ERROR))
            for (start, end), one, other in zip(stretches, ours, theirs, strict=False)
        ]

    def entries_of(self, configurations: Sequence[Configuration]) -> list[Entry]:
        """The runs of some configurations."""
        return [entry for own in configurations for entry in self._entries.get(own, ())]


def _depends_on_length(entry: Entry) -> bool:
    """Whether a longer run would have trained differently from the start."""
    record = entry.record
    return record is not None and (
        record.contents.follows_budget or any(phase.schedule.follows_budget for phase in record.run.phases)
    )
