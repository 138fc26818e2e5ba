"""The time that the jobs of a sweep are expected to take, from what their results folder holds already."""

import contextlib
import functools
from collections.abc import Sequence

from td2048.capacity import memory_for_runs
from td2048.config.options import Options
from td2048.display.forecast import Forecast, Span, Work
from td2048.errors import InputError
from td2048.storage.run_record import record_or_none
from td2048.storage.store import Store
from td2048.sweeping.job_queue import chains_of
from td2048.training.job import Job, Node
from td2048.training.starts import saved_length

_MOST_EARLIER_RUNS = 100  # Reading so many records takes a tenth of a second.


def runs_at_once(jobs: Sequence[Job]) -> int:
    """How many of these jobs this machine has the cores and the memory for."""
    cores = Node.this_machine().cores // min(job.phase.threads for job in jobs)
    fitting = memory_for_runs() // min(job.memory for job in jobs)
    return max(min(jobs[0].options.workers or cores, cores, fitting), 1)


class Timing:
    """Forecasts for the jobs of one command. Unless they run `side_by_side`, they take turns on one core."""

    def __init__(self, options: Options, side_by_side: bool) -> None:
        self._store = Store(options.out)
        self._options = options
        self._side_by_side = side_by_side and not options.ray.address

    @functools.cached_property
    def _forecast(self) -> Forecast:
        records = []
        for folder in self._store.latest(_MOST_EARLIER_RUNS):
            with contextlib.suppress(InputError):
                if (record := record_or_none(folder)) and record.run:
                    records.append(record)
        return Forecast(records)

    def seconds_of(self, job: Job) -> float:
        """The time of one run from its start, with all its phases."""
        return sum(self._forecast.seconds_of(Work(each.run)) for each in (*job.trunks, job))

    def of_each(self, work: Sequence[Job]) -> dict[str, float]:
        """The seconds of each job of a plan, by its identity. A chain's later jobs go on from its earlier ones."""
        seconds = {}
        for chain in chains_of(work):
            saved = saved_length(chain[0]) or 0
            for job in chain:
                seconds[str(job.identity)] = self._forecast.seconds_of(Work(job.run, saved))
                saved = job.phase.budget.limit
        return seconds

    def of_rest(self, work: Sequence[Job]) -> Span:
        """The time of the `work` of a plan, without the training that has been saved."""
        chains = [[Work(job.run, saved_length(job) or 0) for job in chain] for chain in chains_of(work)]
        return self._time_of(chains, work)

    def of_repeats(self, repeats: Sequence[tuple[Sequence[Job], int]]) -> Span:
        """The time of some groups of runs, each of which is trained from its start so many times."""
        chains = []
        for jobs, times in repeats:
            work = {each.identity: each for job in jobs for each in (*job.trunks, job)}
            chains += [[Work(job.run, times=times) for job in chain] for chain in chains_of([*work.values()])]
        return self._time_of(chains, [job for jobs, _ in repeats for job in jobs])

    def _time_of(self, chains: Sequence[Sequence[Work]], jobs: Sequence[Job]) -> Span:
        return self._forecast.time_of(chains, runs_at_once(jobs) if self._side_by_side else 1)

    def in_words(self, span: Span) -> str:
        """The line that tells the user."""
        return (
            f"Time: {span}{' on one core, which the cluster shares out' if self._options.ray.address else ''}"
        )
