"""Training the rungs of a halving, for `trials` and for `td2048 select` alike."""

from collections.abc import Callable, Sequence
from typing import Generic

from td2048.config.identity import Identity
from td2048.deciding.halving import Standing, standing_of
from td2048.deciding.samples import Candidate, Sample
from td2048.storage.manifest import Manifest
from td2048.sweeping.rounds import Outcomes
from td2048.training.job import Job
from td2048.training.kept_weights import release


class Rungs(Generic[Candidate]):
    """One halving that is under way.

    Args:
        fields: The candidates of each side. Those of one side compete only with each other.
        sizes_of: For a number of candidates, how many take part in each rung, and last how many are left.
        runs_of: A candidate's runs in a rung.
        manifest: That of the sweep. It has the measure, and is told which runs were only trials.

    Attributes:
        results: For each rung, the samples of each candidate that has finished it.
        has_failed: Whether a run has failed. That ends the search, since leaving it out might change the winner.
    """

    def __init__(
        self,
        fields: Sequence[Sequence[Candidate]],
        sizes_of: Callable[[int], list[int]],
        runs_of: Callable[[Candidate, int], list[Job]],
        manifest: Manifest,
    ) -> None:
        self._fields = [(field, sizes_of(len(field))) for field in fields]
        self._runs_of = runs_of
        self._manifest = manifest
        self.results: list[dict[Candidate, list[Sample]]] = [{} for _ in self._fields[0][1][1:]]
        self.has_failed = False
        self._under_way: dict[Identity, tuple[Candidate, int]] = {}  # The candidate and the rung of each run.
        self._with_weights: set[Candidate] = set()  # Those that may have left weights for a next rung.

    @property
    def standings(self) -> list[Standing[Candidate]]:
        """That of each side."""
        return [
            standing_of(field, sizes, self.results, self._manifest.measure) for field, sizes in self._fields
        ]

    def start_next(self) -> tuple[int, dict[Candidate, list[Job]]] | None:
        """The next rung, with the runs of each candidate in it. It is None once the last rung has ended."""
        standings = self.standings
        if (rung := min(each.rung for each in standings)) == len(self.results):
            return None
        runs = {own: self._runs_of(own, rung) for each in standings for own in each.alive}
        self._under_way = {job.identity: (own, rung) for own, jobs in runs.items() for job in jobs}
        self._manifest.trial_runs += map(str, self._under_way)
        return rung, runs

    def ended(self, job: Job, outcomes: Outcomes) -> None:
        """Note a run's result, and delete the weights of the candidates that it has put out of the running."""
        if job.identity not in self._under_way:
            return
        own, rung = self._under_way.pop(job.identity)
        runs = self._runs_of(own, rung)
        if any(each.identity in self._under_way for each in runs):
            return
        samples = [sample for each in runs if (sample := outcomes[each.identity].sample)]
        if len(samples) < len(runs):
            self.has_failed = True
            return
        for each in runs:  # A divergence is a result like any other, since a wide range invites it.
            self._manifest.errors.pop(each.listed_name, None)
        # Candidates that tie are ranked in their own order, whichever of them ended first.
        results = self.results[rung] | {own: samples}
        self.results[rung] = {
            each: results[each] for field, _ in self._fields for each in field if each in results
        }
        if any(each.is_continued for each in runs):
            self._with_weights.add(own)
        for dropped in self._with_weights - {own for each in self.standings for own in each.alive}:
            self._with_weights.remove(dropped)
            for each in self._runs_of(dropped, len(self.results) - 1):
                release(each)
