"""What a sweep will do, worked out before anything starts."""

import hashlib
import math
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from td2048.capacity import usable_cores, usable_memory
from td2048.config import labels
from td2048.config.identity import identity_in
from td2048.config.patterns import weight_bytes
from td2048.errors import InputError
from td2048.storage.atomic_files import nearest_existing, require_writable
from td2048.storage.store import Store
from td2048.training.job import Job
from td2048.units import counted, size

MAX_RUNS = 20_000
_MOST_CHECKED_BYTES = 2 * 10**9  # About a second of reading.


def require_within_limit(count: int, exact: bool = True) -> None:
    if count > MAX_RUNS:
        amount = f"{count:,}" if exact else f"more than {MAX_RUNS:,}"
        raise InputError(
            f"the grid has {amount} runs, but the limit is {MAX_RUNS:,}; split it into several sweeps"
        )


def _disk_estimate(job: Job) -> float:
    """A large table stays mostly untouched: 100,000 games reach about an eighth of a 6-tuple's."""
    config = job.config
    games = config.episodes or (config.moves or 0) / 2000
    reached = 2e6 * math.sqrt(games / 1e5)
    entries = sum(
        min(weight_bytes([cells]) / 4, reached * 4.0 ** (len(cells) - 6)) for cells in config.pattern.tuples
    )
    weights = 4.5 * entries * config.architecture.banks * (3 if config.uses_tc else 1)
    return 6 * (games + config.eval.games) + 10_000 + (weights if job.options.keep_weights else 0)


class Plan:
    """The distinct runs among some jobs. Making one checks all that can be checked without Ray."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        distinct: dict[str, Job] = {}
        for job in jobs:
            first = next(iter(distinct.values()), job).options.flat()
            for name, value in job.options.flat().items():
                if value != first[name]:
                    raise InputError(f"{name} applies to the whole sweep, so it cannot take several values")
            distinct.setdefault(str(job.identity), job)
        self.options = next(iter(distinct.values())).options
        for folder in ("runs", "sweeps"):
            require_writable(Path(self.options.out, folder), "out")
        store = Store(self.options.out)
        self.jobs = [job.planned_in(store) for job in distinct.values()]
        self.folders = {job.identity: job.folder(store) for job in self.jobs}
        weights = [folder.weights for folder in self.folders.values()]
        hurry = sum(path.stat().st_size for path in weights if path.exists()) > _MOST_CHECKED_BYTES
        self.done = {job.identity for job in self.jobs if job.is_done(self.folders[job.identity], hurry)}
        self.to_do = [job for job in self.jobs if job.identity not in self.done]
        for job in {job.idea: job for job in self.to_do}.values():
            job.require_sound()
        if self.options.ray.address is None:
            self.require_fit([(usable_cores(), usable_memory())], "this machine")

        values = labels.unified([labels.key_values(job.config, job.contents) for job in self.jobs])
        self.varying = labels.varying(values)
        self.labels = {
            job.identity: labels.label(v, self.varying) for job, v in zip(self.jobs, values, strict=True)
        }

    def listed_name(self, job: Job) -> str:
        """A sweep lists a run by a name that ends in its identity, so that it is found after a renaming."""
        name = self.folders[job.identity].path.name
        return name if identity_in(name) else job.name

    def require_fit(self, nodes: Sequence[tuple[int, int]], where: str) -> None:
        for job in self.to_do:
            job.require_fit(nodes, where)

    def has_match(self, words: str | None) -> bool:
        conditions = labels.parse_conditions((words or "").split())
        return any(
            labels.matches(labels.key_values(job.config, job.contents), conditions) for job in self.jobs
        )

    def require_baseline(self, baseline: str | None) -> None:
        if not self.has_match(baseline):
            raise InputError(f"baseline={baseline} matches no run of this sweep")

    def sweep_folder(self, title: str | None) -> Path:
        """The same runs always get the same folder."""
        digest = hashlib.sha256(" ".join(sorted(str(job.identity) for job in self.jobs)).encode()).hexdigest()
        readable = re.sub(r"[^\w.-]", "_", title or "-".join(self.varying) or "run")[:60]
        return Path(self.options.out, "sweeps", f"{readable}-{digest[:8]}")

    def summary(self) -> str:
        return f"{counted(len(self.jobs), 'run')}: {len(self.to_do):,} to do, {len(self.done):,} done"

    def describe(self) -> str:
        lines = []
        for job in self.jobs:
            status = "done" if job.identity in self.done else "to do"
            lines.append(f"{status:<6} {size(job.memory):>8}  {self.labels[job.identity]}")
        if not self.to_do:
            return "\n".join([*lines, self.summary()])
        largest = max(job.memory for job in self.to_do)
        memory = f"Memory: up to {size(largest)} a run"
        if self.options.ray.address is None:
            cores = usable_cores()
            fewest_threads = min(job.config.threads for job in self.to_do)
            at_once = min(self.options.workers or cores, cores // fewest_threads, len(self.to_do))
            memory += f", up to {at_once} at a time; this machine has {size(usable_memory())}"
        free = shutil.disk_usage(nearest_existing(Path(self.options.out))).free
        needed = sum(map(_disk_estimate, self.to_do))
        disk = f"Disk: about {size(needed)}; {size(free)} free in {self.options.out}"
        return "\n".join([*lines, self.summary(), memory, disk])
