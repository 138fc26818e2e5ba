"""A plan: what a sweep will do, worked out and checked before anything starts."""

import dataclasses
import math
import shutil
from collections.abc import Sequence
from pathlib import Path

from td2048 import system
from td2048.config.identity import Identity, network_id
from td2048.config.key_names import split_key
from td2048.config.labels import label
from td2048.config.measures import require_measure
from td2048.deciding.configurations import Grid
from td2048.engine.network.tuples import table_size
from td2048.storage.atomic_files import nearest_existing, require_writable
from td2048.storage.store import Store
from td2048.sweeping.timing import runs_at_once
from td2048.training.job import Job, Node
from td2048.training.starts import saved_length
from td2048.units import counted, size

_MOST_CHECKED_BYTES = 2 * 10**9  # Of weights. Reading so many takes about a second.


class Plan:
    """The distinct runs among some jobs. Making one checks all that can be checked without Ray.

    Attributes:
        jobs: Each run once.
        options: The options of the sweep.
        folders: The folder of each run, by its identity.
        done: The identities of the runs that are finished already.
        to_do: The other jobs.
        trunks: The trunks that have to be trained for those.
        grid: The configurations of the runs.
        labels: What the display calls each run and each trunk, by its identity.
    """

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.options = jobs[0].options
        for board in {job.run.first.board for job in jobs}:
            require_measure(self.options.measure, board)
        for folder in ("runs", "sweeps"):
            require_writable(Path(self.options.out, folder), "out")
        store = Store(self.options.out)
        distinct: dict[str, Job] = {}
        for job in jobs:
            distinct.setdefault(str(job.identity), job)
        self.jobs = [job.planned_in(store) for job in distinct.values()]
        self.folders = {job.identity: job.folder(store) for job in self.jobs}
        longest = max(self.folders.values(), key=lambda folder: len(folder.path.name))
        system.require_short_enough(longest.longest_path)

        weight_files = [folder.weights for folder in self.folders.values() if folder.weights.exists()]
        skip_weight_checksum = sum(file.stat().st_size for file in weight_files) > _MOST_CHECKED_BYTES
        self.done = {
            job.identity for job in self.jobs if job.is_done(self.folders[job.identity], skip_weight_checksum)
        }
        self.to_do = [job for job in self.jobs if job.identity not in self.done]
        self.trunks = _missing_trunks(self.to_do, store)
        one_job_of_each_idea = {tuple(job.code_of_user): job for job in self.to_do}
        for job in one_job_of_each_idea.values():
            job.require_startable()
        if self.options.ray.address is None:
            self.require_fit([Node.this_machine()], "this machine")

        self.grid = Grid([job.run.keys for job in self.jobs])
        self.labels: dict[Identity, str] = {}
        for job, configuration in zip(self.jobs, self.grid.of_runs, strict=True):
            keys = self.grid.keys_of_run(configuration, job.run.seed)
            self.labels[job.identity] = label(keys)
            for number, trunk in enumerate(job.trunks, 1):
                words = label(key for key in keys if _is_key_of_trunk(key[0], number))
                self.labels.setdefault(trunk.identity, f"{words} (phase {number})".lstrip())

    @property
    def work(self) -> list[Job]:
        """All jobs that are to be carried out: the trunks, and the runs."""
        return [*self.trunks, *self.to_do]

    def require_fit(self, nodes: Sequence[Node], where: str) -> None:
        """Raise InputError if any run that is still to do fits none of the nodes."""
        for job in self.work:
            job.require_fit(nodes, where)

    def summary(self) -> str:
        """One line that counts the runs."""
        line = f"{counted(len(self.jobs), 'run')}: {len(self.to_do):,} to do, {len(self.done):,} done"
        if self.trunks:
            # Runs that differ only in their test share all.
            phases = {network_id(job.run) for job in self.work}
            line += f". That takes {len(phases):,} phases, with each shared one trained once"
        return line

    def describe(self) -> str:
        """What dry_run prints: each run, and the memory and disk that those still to do will need."""
        lines = []
        for job in self.jobs:
            status = "done" if job.identity in self.done else "to do"
            lines.append(f"{status:<6} {size(job.memory):>8}  {self.labels[job.identity]}")
        lines.append(self.summary())
        if self.to_do:
            lines += [self._memory_line(), self._disk_line()]
        return "\n".join(lines)

    def _memory_line(self) -> str:
        line = f"Memory: up to {size(max(job.memory for job in self.work))} for each run"
        if self.options.ray.address is None:
            at_once = min(runs_at_once(self.work), len(self.to_do))
            line += f", up to {at_once} at a time; this machine has {size(Node.this_machine().memory)}"
        return line

    def _disk_line(self) -> str:
        free = shutil.disk_usage(nearest_existing(Path(self.options.out))).free
        needed = sum(disk_estimate(job, job.options.keep_weights) for job in self.work)
        if not self.options.keep_weights:  # A trunk keeps its weights even so, until its runs have ended.
            of_trunks = (sum(disk_estimate(trunk, True) for trunk in job.trunks) for job in self.to_do)
            needed += max(of_trunks) * min(runs_at_once(self.work), len(self.trunks))
        return f"Disk: about {size(needed)}; {size(free)} free in {self.options.out}"


def _missing_trunks(jobs: Sequence[Job], store: Store) -> list[Job]:
    """The trunks that these jobs need and that are not finished, each once."""
    seen: set[Identity] = set()
    missing = []
    for job in jobs:
        rerun = job.options.rerun
        while (trunk := job.trunk) and trunk.identity not in seen:
            # A job that can go on from saved weights of its own phase needs no trunk.
            if not rerun and saved_length(job) is not None:
                break
            seen.add(trunk.identity)
            job = dataclasses.replace(trunk, options=dataclasses.replace(trunk.options, rerun=rerun))
            if job.is_done(job.folder(store), skip_weight_checksum=True):
                break
            missing.append(job)
    return missing


def _is_key_of_trunk(name: str, phases: int) -> bool:
    return split_key(name)[0] <= phases and not name.startswith("eval.")


def disk_estimate(job: Job, with_weights: bool) -> float:
    """The bytes that a run will store, roughly. Only the weights that training touches are stored."""
    run = job.run
    games = sum(phase.episodes or phase.budget.limit / 2000 for phase in run.phases)
    needed = 6 * (games + run.eval.games) + 10_000
    if with_weights:
        # 100,000 games touch about 2 million entries of a 6-tuple, and four times as many for each further cell.
        in_6_tuple = 2e6 * math.sqrt(games / 1e5)
        touched = sum(
            min(table_size(cells), in_6_tuple * 4.0 ** (len(cells) - 6)) for cells in run.pattern.tuples
        )
        needed += 4.5 * touched * job.architecture.banks * (1 + run.tc_floats)
    return needed
