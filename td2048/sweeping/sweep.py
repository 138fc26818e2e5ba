"""A sweep: all the runs of one command, from its first plan to its last outcome."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from td2048.capacity import usable_cores, usable_memory
from td2048.config.identity import Identity, identity_in
from td2048.display.runs import Display
from td2048.errors import InputError
from td2048.storage.manifest import Manifest
from td2048.sweeping import ray_startup
from td2048.sweeping.job_queue import JobQueue
from td2048.sweeping.plan import Plan
from td2048.training.job import Job
from td2048.training.outcome import Outcome
from td2048.training.trunks import claim_trunks

if TYPE_CHECKING:
    from td2048.sweeping.ray_pool import Pool

_MEMORY_FOR_RUNS = 0.85  # A fraction of the machine's. Ray itself needs some, and kills workers at 95%.


class Sweep:
    """Carries out one plan after another. Ray starts with the first that needs it, and ends with `close`.

    Attributes:
        manifest: What sweep.json will hold.
        folder: Where the manifest and the report go, once a plan has been registered.
        outcomes: How each run has ended, by its identity.
        while_waiting: What this process can do while Ray's workers train.
    """

    def __init__(self, display: Display | None = None) -> None:
        self.display = display or Display()
        self.is_single_run = False
        self.uses_ray = True  # Otherwise the runs take turns in this process.
        self.manifest = Manifest()
        self.folder: Path | None = None
        self.outcomes: dict[Identity, Outcome] = {}
        self.while_waiting: Callable[[], object] = lambda: None
        self._trunk_outcomes: dict[Identity, Outcome] = {}
        self._pool: Pool | None = None
        self._cleanup = contextlib.ExitStack()

    def close(self) -> None:
        """End Ray, or leave the cluster."""
        self._pool = None
        self._cleanup.close()

    @property
    def failures(self) -> list[str]:
        """The names of the runs that have failed."""
        return list(self.manifest.errors)

    def register(self, plan: Plan, folder: Path) -> None:
        """List a plan's runs in sweep.json, so that a report can be made while the sweep goes on."""
        self.folder = self.folder or folder
        names = map(plan.listed_name, plan.jobs)
        self.manifest.runs = list(dict.fromkeys([*self.manifest.runs, *names]))
        self.manifest.inits |= {
            plan.listed_name(job): job.config.init for job in plan.jobs if job.config.init
        }
        self.manifest.write(self.folder)
        _claim_trunks(plan)

    def run_on_ray(self, plan: Plan, folder: Path | None = None) -> None:
        """Carry out a plan, and list its runs in the sweep's `folder` if one is given.

        Raises KeyboardInterrupt, once the runs have saved, if a signal asked to stop.
        """
        self.display.say(plan.summary())
        # First, since a cluster may be refused, and then no file must have changed.
        pool = self._ready_pool(plan) if plan.to_do else None
        if folder:
            self.register(plan, folder)
        else:
            _claim_trunks(plan)
        self.outcomes.update({done: Outcome.of(plan.folders[done], skipped=True) for done in plan.done})
        if not plan.to_do:
            return
        with self.display.showing({str(job.identity): plan.labels[job.identity] for job in plan.work}):
            self.display.has_work_to_save = pool is not None
            ending = pool.run(plan, self.display, self.while_waiting) if pool else self._in_turn(plan.work)
            for job, outcome in ending:
                self._record(job, outcome)
        self._stop_if_asked()

    def _in_turn(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Carry out jobs in this process."""
        from td2048.training.runner import execute

        queue = JobQueue(jobs)
        while queue.ready and not self.display.should_stop():
            job = queue.ready.popleft()
            self.display.local_run = str(job.identity)
            # With another launcher, each run comes here alone, and its trunk may have ended before.
            earlier = self._trunk_outcomes.get(job.identity)
            outcome = earlier or execute(job, self.display, job.test_threads_alone())
            queue.ended(job, outcome.error)
            if not earlier:
                yield job, outcome

    def run_here(self, job: Job, label: str, plan: Plan, total: int | None = 1) -> Outcome:
        """Like `run_on_ray`, for one run of a plan, in this process. It is one of `total`, if that is known."""
        own_trunks = {trunk.identity for trunk in job.trunks}
        trunks = [trunk for trunk in plan.trunks if trunk.identity in own_trunks]
        labels = {str(trunk.identity): plan.labels[trunk.identity] for trunk in trunks}
        with self.display.showing(labels | {str(job.identity): label}):
            ended = len(self.outcomes) + len(self._trunk_outcomes)
            self.display.count_from(ended, total and total + len(plan.trunks))
            for each, outcome in self._in_turn([*trunks, job]):
                self._record(each, outcome)
        self._stop_if_asked()
        return self.outcomes[job.identity]

    def _record(self, job: Job, outcome: Outcome) -> None:
        self.display.ended(str(job.identity), outcome.result)
        if job.contents.is_trunk:  # If it has failed, the runs after it say so.
            self._trunk_outcomes[job.identity] = outcome
            return
        self.outcomes[job.identity] = outcome
        if outcome.error:
            name = outcome.path.name if identity_in(outcome.path.name) else job.name
            self.manifest.errors[name] = outcome.error

    def _stop_if_asked(self) -> None:
        self.display.has_work_to_save = False
        if self.display.should_stop():
            raise KeyboardInterrupt

    def _ready_pool(self, plan: Plan) -> "Pool | None":
        """Start or join Ray, unless that has been done. Without Ray there is no pool."""
        address = plan.options.ray.address
        if not self.uses_ray:
            return None
        if not ray_startup.ray_is_installed():
            if address:
                raise InputError(f"ray.address={address} needs Ray, which is not installed")
            self.display.say("Ray is not installed, so the runs take turns in this process.")
            return None
        if self._pool is None:
            if address:
                self._cleanup.enter_context(ray_startup.joined_cluster(address))
            else:
                memory = max(int(_MEMORY_FOR_RUNS * usable_memory()), *(job.memory for job in plan.work))
                self._cleanup.enter_context(ray_startup.private_instance(usable_cores(), memory))
            from td2048.sweeping.ray_pool import Pool

            self._pool = Pool(plan.options.out, self._cleanup)
        if address:
            self._pool.require_usable_nodes(plan)
        return self._pool


def _claim_trunks(plan: Plan) -> None:
    """Without this, the first run to finish might delete a trunk before the next one has started."""
    for job in plan.to_do:
        claim_trunks(job)
