"""The order in which the jobs of a plan may start, so that nothing is trained twice."""

import dataclasses
import itertools
from collections import defaultdict, deque
from collections.abc import Sequence

from td2048.config.identity import Identity
from td2048.training.job import Job


class JobQueue:
    """The jobs that have yet to start. Take them from `ready`, and call `ended` for each.

    Two things hold a job back. A job with phases waits for its trunk. And jobs with the same training go one
    after another, shortest first, so that each can continue from the last.
    """

    def __init__(self, jobs: Sequence[Job]) -> None:
        # For each job, the one that waits for it in its chain.
        self._next: dict[Identity, Job] = {}
        # For each trunk that has not ended, the jobs that wait for nothing else.
        self._branches: dict[Identity, list[Job]] = {
            job.identity: [] for job in jobs if job.run.contents.is_trunk
        }
        self._errors: dict[Identity, str | None] = {}
        self.ready: deque[Job] = deque()
        for chain in reversed(chains_of(jobs)):
            self._next |= {job.identity: after for job, after in itertools.pairwise(chain)}
            self._offer(chain[0])

    def _offer(self, job: Job) -> None:
        """Put a job at the front, so that the weights it starts from need not be kept for long."""
        trunk = job.trunk.identity if job.trunk else None
        if trunk in self._branches:
            self._branches[trunk].append(job)
        elif trunk and (error := self._errors.get(trunk)):
            self.ready.appendleft(dataclasses.replace(job, trunk_error=error))
        else:
            self.ready.appendleft(job)

    def ended(self, job: Job, error: str | None) -> None:
        """Let the jobs start that were waiting for this one."""
        self._errors[job.identity] = error
        for branch in self._branches.pop(job.identity, []):
            self._offer(branch)
        if job.identity in self._next:
            self._offer(self._next.pop(job.identity))


def chains_of(jobs: Sequence[Job]) -> list[list[Job]]:
    """The jobs in chains, in which each goes on from the one before it. Most chains have only one."""
    trainings: dict[str, list[Job]] = defaultdict(list)
    for job in jobs:
        trainings[job.identity.training_id].append(job)
    chains = []
    for alike in trainings.values():
        *earlier, last = sorted(alike, key=_length)
        chains.append(
            [*(dataclasses.replace(job, is_continued=not job.options.rerun) for job in earlier), last]
        )
    return chains


def _length(job: Job) -> tuple[int, bool]:
    """Of two that are equally long, one that keeps its weights goes first."""
    return job.phase.budget.limit, not job.needs_weights
