"""A sweep: carrying out one round of runs after another, on Ray or in this process."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from td2048 import system
from td2048.capacity import memory_for_runs, usable_cores
from td2048.config.identity import Identity, identity_in
from td2048.display.runs import Display
from td2048.errors import InputError
from td2048.storage.manifest import Manifest
from td2048.sweeping import ray_startup
from td2048.sweeping.job_queue import JobQueue
from td2048.sweeping.plan import Plan
from td2048.sweeping.rounds import Rounds, SingleRun
from td2048.sweeping.timing import Timing
from td2048.training.job import Job
from td2048.training.kept_weights import reserve_trunks
from td2048.training.outcome import Outcome

if TYPE_CHECKING:
    from td2048.sweeping.ray_pool import Pool


class Sweep:
    """All the runs of one command. Ray starts with the first round that needs it, and ends with `close`.

    Attributes:
        uses_ray: Whether the runs go to Ray. Otherwise they take turns in this process.
        is_single_run: Whether the command is no sweep, so that its report need not be printed.
        manifest: What sweep.json holds.
        folder: Where that and the report go, once any runs have been listed.
        outcomes: How each run has ended, by its identity.
        while_waiting: What this process can do while Ray's workers train.
    """

    def __init__(self, display: Display | None = None, command: str = "") -> None:
        self.display = display or Display()
        self.uses_ray = True
        self.is_single_run = False
        self.manifest = Manifest(command)
        self.folder: Path | None = None
        self.outcomes: dict[Identity, Outcome] = {}
        self.while_waiting: Callable[[], object] = lambda: None
        self._pool: Pool | None = None
        self._cleanup = contextlib.ExitStack()

    def close(self) -> None:
        """End Ray, or leave the cluster."""
        self._pool = None
        self._cleanup.close()

    def begin(self, rounds: Rounds, notes: Sequence[str] = ()) -> bool:
        """Give the notes, and with dry_run the plan. Return whether anything is to be trained."""
        for note in (*notes, *rounds.notes):
            self.display.remark(note)
        if rounds.plan.options.dry_run:
            system.say(f"{rounds.describe()}\n{self._forecast(rounds)}".strip())
        if not self.folder and not self.outcomes:  # Hydra may send further requests, which join the first.
            rounds.manifest.command = self.manifest.command
            self.manifest = rounds.manifest
        return not rounds.plan.options.dry_run

    def _forecast(self, rounds: Rounds) -> str:
        """A line on how long the rounds should take, unless they are done."""
        timing = Timing(rounds.plan.options, self.uses_ray and ray_startup.ray_is_installed())
        return timing.in_words(span) if (span := rounds.expected_time(timing)) else ""

    def carry_out(self, rounds: Rounds, notes: Sequence[str] = ()) -> None:
        """Train round after round, until no more are asked for. `notes` are the caller's, on what was typed.

        Raises KeyboardInterrupt, once the runs have saved, if a signal asked to stop.
        """
        if not self.begin(rounds, notes):
            return
        is_single = isinstance(rounds, SingleRun)
        needs_forecast = not is_single
        while next_round := rounds.next_round(self.outcomes):
            plan, heading, is_listed = next_round
            if not is_single:
                self.display.say(f"{heading}\n{plan.summary()}" if heading else plan.summary())
            if needs_forecast and plan.to_do:
                needs_forecast = False
                self.display.say(self._forecast(rounds))
            # First, since a cluster may be refused, and then no file must have changed.
            pool = self._ready_pool(plan) if plan.to_do and not is_single else None
            self.register(plan, rounds.folder if is_listed else None)
            self._train(rounds, plan, pool)
        if ending := rounds.finish():
            self.display.say(ending)

    def register(self, plan: Plan, folder: Path | None) -> None:
        """List a plan's runs in the sweep's `folder`, if there is one, so that a report can be made at any time."""
        if folder:
            self.folder = self.folder or folder
            listed = set(map(identity_in, self.manifest.runs))
            self.manifest.runs |= {
                job.listed_name: job.run.keys for job in plan.jobs if str(job.identity) not in listed
            }
            self.manifest.write(self.folder)
        for job in plan.to_do:  # Or the first run to finish might delete a trunk before the next has started.
            if job.identity not in self.outcomes and job.identity not in plan.done:
                reserve_trunks(job)

    def _train(self, rounds: Rounds, plan: Plan, pool: "Pool | None") -> None:
        self.outcomes |= {done: Outcome.of(plan.folders[done], skipped=True) for done in plan.done}
        for job in plan.jobs:
            if job.identity in plan.done:
                rounds.ended(job, self.outcomes)
        if not plan.to_do:
            return
        names = {identity_in(name): name for name in self.manifest.runs}
        labels = {str(job.identity): plan.labels[job.identity] for job in plan.work}
        expected = Timing(plan.options, pool is not None).of_each(plan.work) if plan.to_do[1:] else None
        with self.display.showing(labels, {str(job.identity) for job in plan.trunks}, expected):
            self.display.has_work_to_save = pool is not None
            for job, outcome in (
                pool.run(plan, self.display, self.while_waiting) if pool else self._in_turn(plan.work)
            ):
                self.display.ended(str(job.identity), outcome.result)
                if job.run.contents.is_trunk:
                    continue
                self.outcomes[job.identity] = outcome
                if outcome.error:
                    self.manifest.errors[names.get(str(job.identity), job.listed_name)] = outcome.error
                if not outcome.stopped:
                    rounds.ended(job, self.outcomes)
        if self.folder and self.manifest.errors:
            with contextlib.suppress(OSError):  # On a full disk the table can still be printed.
                self.manifest.write(self.folder)
        self.display.has_work_to_save = False
        if self.display.should_stop():
            raise KeyboardInterrupt

    def _in_turn(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Carry out jobs in this process."""
        from td2048.training.runner import execute

        queue = JobQueue(jobs)
        while queue.ready and not self.display.should_stop():
            job = queue.ready.popleft()
            self.display.local_run = str(job.identity)
            outcome = execute(job, self.display, job.test_threads_alone())
            queue.ended(job, outcome.error)
            yield job, outcome

    def _ready_pool(self, plan: Plan) -> "Pool | None":
        """Start or join Ray, unless that has been done. Without Ray there is no pool."""
        address = plan.options.ray.address
        if not self.uses_ray:
            return None
        if not ray_startup.ray_is_installed():
            if address:
                raise InputError(f"ray.address={address} needs Ray, which is not installed")
            self.display.say("Ray is not installed, so the runs take turns in this process.")
            self.uses_ray = False
            return None
        if self._pool is None:
            if address:
                self._cleanup.enter_context(ray_startup.joined_cluster(address))
            else:
                memory = max(memory_for_runs(), *(job.memory for job in plan.work))
                self._cleanup.enter_context(ray_startup.private_instance(usable_cores(), memory))
            from td2048.sweeping.ray_pool import Pool

            self._pool = Pool(plan.options.out, self._cleanup)
        if address:
            self._pool.require_usable_nodes(plan)
        return self._pool
