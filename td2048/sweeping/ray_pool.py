"""Spreading runs over the workers of Ray, and retrying those whose worker dies.

Import this module only after `ray_startup` has imported Ray.
"""

import contextlib
import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, cast

import ray
from filelock import Timeout
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from td2048.display.progress import Progress
from td2048.display.runs import Display
from td2048.errors import InputError, cause
from td2048.storage.locks import locks_folder
from td2048.storage.provenance import version
from td2048.sweeping import ray_worker
from td2048.sweeping.job_queue import JobQueue
from td2048.sweeping.mailbox import Mailbox
from td2048.sweeping.plan import Plan
from td2048.training.job import Job, Node
from td2048.training.job_records import record_failure
from td2048.training.outcome import Outcome
from td2048.units import duration

Task = Any  # Ray's reference to the result of a task.

_POLL_SECONDS = 0.25
_NODE_CHECK_SECONDS = 2
_NODE_WAIT_SECONDS = 600  # Unless ray.wait says otherwise.
_LAST_REPLY_SECONDS = 3  # How long Ray may take to answer once a signal has come.
_WORKER_DEATHS = (
    ray.exceptions.WorkerCrashedError,
    ray.exceptions.NodeDiedError,
    ray.exceptions.LocalRayletDiedError,
    ray.exceptions.OutOfMemoryError,
    ray.exceptions.ObjectLostError,
)


def _nodes_with_cores() -> list[dict[str, Any]]:
    nodes = ray.nodes()  # type: ignore[no-untyped-call]
    return [node for node in nodes if node["Alive"] and node["Resources"].get("CPU")]


def _capacities() -> list[Node]:
    resources = [node["Resources"] for node in _nodes_with_cores()]
    return [Node(int(each["CPU"]), int(each.get("memory", 0))) for each in resources]


def _on_node(node_id: str) -> NodeAffinitySchedulingStrategy:
    return NodeAffinitySchedulingStrategy(node_id, soft=False)


class Pool:
    """A connection to Ray that can carry out one plan after another. `cleanup` ends it."""

    def __init__(self, out: str, cleanup: contextlib.ExitStack) -> None:
        # A node that can see this new file can see the results folder.
        probe = locks_folder(out) / f"sweep-{secrets.token_hex(8)}"
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.touch()
        cleanup.callback(probe.unlink, missing_ok=True)
        self._node_checks = (str(probe), version("td2048"))

        here = _on_node(ray.get_runtime_context().get_node_id())
        mailbox = ray.remote(Mailbox).options(
            num_cpus=0, scheduling_strategy=here, max_restarts=-1, max_task_retries=-1
        )
        self._mailbox: Any = mailbox.remote()
        # We retry by ourselves, since Ray would do so without limit after a run has used too much memory.
        self._run_job: Any = ray.remote(max_retries=0)(ray_worker.run_job)
        self._unmet_since: dict[Node, float] = {}  # Since when no node has had these cores and this memory.

    def require_usable_nodes(self, plan: Plan) -> None:
        """Raise InputError if a node of the cluster cannot run td2048, or if all are too small for a run.

        A cluster that has no nodes yet may be about to grow. Larger nodes are awaited only with ray.wait.
        """
        if (nodes := _capacities()) and plan.options.ray.wait is None:
            plan.require_fit(nodes, "the largest node")
        check: Any = ray.remote(num_cpus=0)(ray_worker.problem_of_this_node)
        answers = [
            (node, check.options(scheduling_strategy=_on_node(node["NodeID"])).remote(*self._node_checks))
            for node in _nodes_with_cores()
        ]
        for node, answer in answers:
            try:
                problem = ray.get(answer, timeout=120)
            except ray.exceptions.RayError as error:
                last_line = str(error).strip().splitlines()[-1]
                problem = f"the node {node['NodeManagerHostname']} cannot run td2048: {last_line}"
            if problem:
                raise InputError(problem)

    def run(
        self, plan: Plan, display: Display, while_waiting: Callable[[], object]
    ) -> Iterator[tuple[Job, Outcome]]:
        """Yield each run of a plan as it ends. When asked to stop, wait only for those with work to save.

        `while_waiting` is called whenever the workers have all the work that they can take.
        """
        queue = JobQueue(plan.work)
        running: dict[Task, Job] = {}
        deaths = Counter[str]()
        most_tasks = 0
        nodes_checked_at = 0.0
        while running or (queue.ready and not display.should_stop()):
            stopping = display.should_stop()
            if time.monotonic() - nodes_checked_at >= _NODE_CHECK_SECONDS and not stopping:
                nodes_checked_at = time.monotonic()
                nodes = _capacities()
                most_tasks = _most_tasks(plan, nodes)
                for job, outcome in self._give_up_on_misfits(running, nodes, display):
                    queue.ended(job, outcome.error)
                    nodes_checked_at = 0.0  # The runs that follow may not fit either.
                    yield job, outcome

            while queue.ready and len(running) < most_tasks and not stopping:
                job = queue.ready.popleft()
                sized = self._run_job.options(num_cpus=job.phase.threads, memory=job.memory)
                running[sized.remote(job, self._mailbox, *self._node_checks)] = job

            while_waiting()
            ready = ray.wait(list(running), timeout=_POLL_SECONDS)[0] if running else []
            ended = {task: running.pop(task) for task in ready}
            self._exchange_messages(running, display, stopping)
            for task, job in ended.items():
                if final := self._outcome_or_retry(job, task, display, deaths):
                    queue.ended(job, final.error)
                    yield job, final
                else:
                    queue.ready.appendleft(job)

    def _exchange_messages(self, running: dict[Task, Job], display: Display, stopping: bool) -> None:
        """Show what the runs have posted, and tell them whether to stop."""
        reply = self._mailbox.collect.remote(stopping)
        while not ray.wait([reply], timeout=_LAST_REPLY_SECONDS if stopping else _POLL_SECONDS)[0]:
            if stopping:  # The signal has ended Ray too. The workers got it as well, and save by themselves.
                running.clear()
                return
            stopping = display.should_stop()
        try:
            messages = ray.get(reply)
        except ray.exceptions.RayError:
            if display.should_stop():
                running.clear()
                return
            raise ConnectionError(
                "lost contact with Ray; run the same command again to go on from here"
            ) from None

        identities = {str(job.identity) for job in running.values()}
        for identity, progress, notes in messages:
            for note in notes:
                display.note_on(identity, note)
            if progress and identity in identities:
                display.progress_of(identity, progress)
        if stopping:
            for task, job in list(running.items()):
                if not display.is_under_way(str(job.identity)):
                    ray.cancel(task, force=True)
                    del running[task]

    def _give_up_on_misfits(
        self, running: dict[Task, Job], nodes: list[Node], display: Display
    ) -> Iterator[tuple[Job, Outcome]]:
        """Ray would wait for ever with a run that fits no node. We say so, and fail the run after a while."""
        for task, job in list(running.items()):
            need = Node(job.phase.threads, job.memory)
            try:
                job.require_fit(nodes, "the largest node")
                self._unmet_since.pop(need, None)
                continue
            except InputError as error:
                reason = str(error) if nodes else "the cluster has no node with cores"
            limit = _NODE_WAIT_SECONDS if job.options.ray.wait is None else job.options.ray.wait
            if need not in self._unmet_since:
                self._unmet_since[need] = time.monotonic()
                display.say(f"Waiting up to {duration(limit)} for a node (ray.wait): {reason}")
            display.progress_of(str(job.identity), Progress("waiting"))
            if time.monotonic() - self._unmet_since[need] >= limit:
                ray.cancel(task, force=True)
                del running[task]
                yield job, _failure(job, f"{reason}, and none came in {duration(limit)}", reason)

    def _outcome_or_retry(
        self, job: Job, task: Task, display: Display, deaths: Counter[str]
    ) -> Outcome | None:
        """The outcome of a task that has ended, or None if its run should be started again."""
        try:
            outcome = cast(Outcome, ray.get(task))
            if not outcome.stopped:
                return outcome
            reason = details = "was told to stop"
        except _WORKER_DEATHS as error:
            reason = "ran out of memory" if isinstance(error, ray.exceptions.OutOfMemoryError) else "died"
            details = str(error)
        except ray.exceptions.RayError as error:
            return _failure(job, cause(getattr(error, "cause", None) or error)[:300], str(error))
        if display.should_stop():
            return Outcome(job.folder().path, stopped=True)

        identity, retries = str(job.identity), job.options.ray.retries
        deaths[identity] += 1
        if deaths[identity] > retries:
            return _failure(
                job, f"its worker {reason}, and no retry is left (ray.retries={retries})", details
            )
        display.progress_of(identity, Progress("waiting"))
        display.note_on(identity, f"its worker {reason}; retry {deaths[identity]} of {retries}")
        return None


def _most_tasks(plan: Plan, nodes: list[Node]) -> int:
    """How many runs to hand to Ray at a time."""
    if plan.options.workers:
        return plan.options.workers
    cores = max(sum(node.cores for node in nodes), 1)
    # A cluster that scales by itself grows only if it sees tasks waiting.
    return cores + max(cores, 4) if plan.options.ray.address else cores


def _failure(job: Job, reason: str, details: str) -> Outcome:
    """Mark a run as failed on behalf of a worker that could not."""
    with contextlib.suppress(Timeout, OSError), job.lock().acquire(timeout=2):
        record_failure(job, job.folder(), reason, details)
    return Outcome(job.folder().path, error=reason)
