"""Fanning runs out over Ray. Import this only after `startup` has imported Ray."""

import contextlib
import secrets
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from typing import Any

import ray
from filelock import Timeout
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from td2048.errors import InputError, cause
from td2048.storage.locks import locks_folder
from td2048.storage.provenance import version
from td2048.sweeping import ray_worker
from td2048.sweeping.display import Display
from td2048.sweeping.plan import Plan
from td2048.training.job import Job
from td2048.training.outcome import Outcome, record_failure
from td2048.training.progress import Progress
from td2048.units import duration

_POLL_SECONDS = 0.25
_NODE_CHECK_SECONDS = 2
_WAIT_SECONDS = 600  # For a node, unless ray.wait says otherwise.
_LAST_WORD_SECONDS = 3
_DEATHS = (
    ray.exceptions.WorkerCrashedError,
    ray.exceptions.NodeDiedError,
    ray.exceptions.LocalRayletDiedError,
    ray.exceptions.OutOfMemoryError,
    ray.exceptions.ObjectLostError,
)


def _working_nodes() -> list[dict[str, Any]]:
    nodes = ray.nodes()  # type: ignore[no-untyped-call]
    return [node for node in nodes if node["Alive"] and node["Resources"].get("CPU")]


def _capacities() -> list[tuple[int, int]]:
    return [
        (int(node["Resources"]["CPU"]), int(node["Resources"].get("memory", 0))) for node in _working_nodes()
    ]


def _on_node(node_id: str) -> NodeAffinitySchedulingStrategy:
    return NodeAffinitySchedulingStrategy(node_id, soft=False)


class _Queue:
    """Runs of one lineage go one after another, shortest first, so each can go on from the last."""

    def __init__(self, jobs: list[Job]) -> None:
        self._followers: dict[str, deque[Job]] = defaultdict(deque)
        for job in jobs:
            self._followers[self._line(job)].append(job)
        for line, members in self._followers.items():
            self._followers[line] = deque(
                sorted(members, key=lambda job: job.config.moves or job.config.episodes or 0)
            )
        self.ready = deque(members.popleft() for members in self._followers.values())

    @staticmethod
    def _line(job: Job) -> str:
        return job.identity.lineage if job.options.keep_weights else str(job.identity)

    def finished(self, job: Job) -> None:
        if followers := self._followers[self._line(job)]:
            self.ready.appendleft(followers.popleft())


class Pool:
    def __init__(self, out: str, cleanup: contextlib.ExitStack) -> None:
        token = locks_folder(out) / f"sweep-{secrets.token_hex(8)}"
        token.parent.mkdir(parents=True, exist_ok=True)
        token.touch()
        cleanup.callback(token.unlink, missing_ok=True)
        self._credentials = (str(token), version("td2048"))
        here = _on_node(ray.get_runtime_context().get_node_id())
        mailbox = ray.remote(ray_worker.Mailbox).options(
            num_cpus=0, scheduling_strategy=here, max_restarts=-1, max_task_retries=-1
        )
        self._mailbox: Any = mailbox.remote()
        self._unmet_since: dict[tuple[int, int], float] = {}  # By (cores, memory).
        # Ray's own retries have no limit after an out-of-memory kill.
        self._task: Any = ray.remote(max_retries=0)(ray_worker.run_job)

    def require_usable_nodes(self, plan: Plan) -> None:
        """A cluster without working nodes may be about to grow. Larger ones are awaited only if asked for."""
        if (nodes := _capacities()) and plan.options.ray.wait is None:
            plan.require_fit(nodes, "the largest node")
        inspect: Any = ray.remote(num_cpus=0)(ray_worker.inspect_node)
        for node, answer in [
            (node, inspect.options(scheduling_strategy=_on_node(node["NodeID"])).remote(*self._credentials))
            for node in _working_nodes()
        ]:
            try:
                problem = ray.get(answer, timeout=120)
            except ray.exceptions.RayError as error:
                last_line = str(error).strip().splitlines()[-1]
                problem = f"the node {node['NodeManagerHostname']} cannot run td2048: {last_line}"
            if problem:
                raise InputError(problem)

    def run(self, plan: Plan, display: Display) -> Iterator[tuple[Job, Outcome]]:
        """Yield each run as it ends. When asked to stop, wait only for those with work to save."""
        queue, deaths = _Queue(plan.to_do), Counter[str]()
        running: dict[Any, Job] = {}
        limit = checked = 0.0
        while running or (queue.ready and not display.should_stop()):
            stopping, now = display.should_stop(), time.monotonic()
            if now - checked >= _NODE_CHECK_SECONDS and not stopping:
                nodes, checked = _capacities(), now
                limit = plan.options.workers or max(sum(cores for cores, _ in nodes), 1)
                # Tasks that wait are what makes an autoscaling cluster grow.
                limit += 0 if plan.options.workers or not plan.options.ray.address else max(limit, 4)
                for job, outcome in self._drop_misfits(running, nodes, display):
                    queue.finished(job)
                    checked = 0.0  # The runs that follow may not fit either.
                    yield job, outcome
            while queue.ready and len(running) < limit and not stopping:
                job = queue.ready.popleft()
                task = self._task.options(num_cpus=job.config.threads, memory=job.memory)
                running[task.remote(job, self._mailbox, *self._credentials)] = job
            over = ray.wait(list(running), timeout=_POLL_SECONDS)[0] if running else []
            finishers = {ended: running.pop(ended) for ended in over}
            self._relay(running, display, stopping)
            for ended, job in finishers.items():
                settled = self._settle(job, ended, display, deaths)
                if settled is None:
                    queue.ready.appendleft(job)
                else:
                    queue.finished(job)
                    yield job, settled

    def _relay(self, running: dict[Any, Job], display: Display, stopping: bool) -> None:
        names = {str(job.identity) for job in running.values()}
        reply = self._mailbox.collect.remote(stopping)
        while not ray.wait([reply], timeout=_LAST_WORD_SECONDS if stopping else _POLL_SECONDS)[0]:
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
            raise ConnectionError("lost contact with Ray; the same command goes on from here") from None
        for name, progress, notes in messages:
            for note in notes:
                display.note_on(name, note)
            if progress and name in names:
                display.progress_of(name, progress)
        for reference, job in list(running.items()) if stopping else []:
            if not display.is_under_way(str(job.identity)):
                ray.cancel(reference, force=True)
                del running[reference]

    def _drop_misfits(
        self, running: dict[Any, Job], nodes: list[tuple[int, int]], display: Display
    ) -> Iterator[tuple[Job, Outcome]]:
        """Ray would wait for ever on a request that no node can meet. We wait for a while, and say so."""
        for reference, job in list(running.items()):
            name, need = str(job.identity), (job.config.threads, job.memory)
            patience = _WAIT_SECONDS if job.options.ray.wait is None else job.options.ray.wait
            try:
                job.require_fit(nodes, "the largest node")
                self._unmet_since.pop(need, None)
            except InputError as error:
                reason = str(error) if nodes else "the cluster has no node with cores"
                if need not in self._unmet_since:
                    display.say(f"Waiting up to {duration(patience)} for a node (ray.wait): {reason}")
                display.progress_of(name, Progress("waiting"))
                if time.monotonic() - self._unmet_since.setdefault(need, time.monotonic()) >= patience:
                    ray.cancel(reference, force=True)
                    del running[reference]
                    yield job, _failure(job, f"{reason}, and none came in {duration(patience)}", reason)

    def _settle(self, job: Job, ended: Any, display: Display, deaths: Counter[str]) -> Outcome | None:
        """A task's outcome, or None if it should be started again."""
        name = str(job.identity)
        try:
            outcome: Outcome = ray.get(ended)
        except _DEATHS as error:
            out_of_memory = isinstance(error, ray.exceptions.OutOfMemoryError)
            reason, details = "ran out of memory" if out_of_memory else "died", str(error)
        except ray.exceptions.RayError as error:
            return _failure(job, cause(getattr(error, "cause", None) or error)[:300], str(error))
        else:
            if not outcome.stopped:
                return outcome
            reason = details = "was told to stop"
        if display.should_stop():
            return Outcome(job.folder().path, stopped=True)
        deaths[name] += 1
        if deaths[name] > job.options.ray.retries:
            return _failure(
                job, f"its worker {reason}, and no retry is left (ray.retries={deaths[name] - 1})", details
            )
        display.progress_of(name, Progress("waiting"))
        display.note_on(name, f"its worker {reason}; retry {deaths[name]} of {job.options.ray.retries}")
        return None


def _failure(job: Job, reason: str, details: str) -> Outcome:
    with contextlib.suppress(Timeout, OSError), job.lock().acquire(timeout=2):
        record_failure(job, job.folder(), reason, details)
    return Outcome(job.folder().path, error=reason)
