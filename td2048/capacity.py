"""The cores and the memory that this process may use, within the limits of its container or its Slurm job."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from td2048.engine.network.architecture import Architecture
from td2048.engine.network.layout import MAX_WEIGHTS
from td2048.errors import InputError
from td2048.units import size

PROCESS_BYTES = 400 * 10**6  # What a run needs beside its tables: Python, the compiler, and buffers.
_MOST_IN_USE = (
    0.85  # Of the memory. Ray needs some itself, and kills runs when all programs together use 95%.
)


def _cgroup_values(root: Path, membership: Path, *files: str) -> Iterator[list[str]]:
    """Linux keeps limits in control groups. Yield the words of these files in our group and each above it."""
    groups = {""}
    with contextlib.suppress(OSError):
        for line in membership.read_text().splitlines():
            own = Path(line.split(":", 2)[2].lstrip("/"))
            groups.update(map(str, (own, *own.parents)))
    for group in groups:
        with contextlib.suppress(OSError):
            paths = (root / Path(file).parent / group / Path(file).name for file in files)
            yield " ".join(path.read_text() for path in paths).split()


_CGROUPS = (Path("/sys/fs/cgroup"), Path("/proc/self/cgroup"))


def usable_cores(cgroups: tuple[Path, Path] = _CGROUPS) -> int:
    """The cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        for quota, period in _cgroup_values(*cgroups, *files):
            if quota.isdigit():
                cores = min(cores, max(int(quota) // int(period), 1))
    return cores


def _memory_limits(cgroups: tuple[Path, Path], *beside: str) -> Iterator[list[str]]:
    """Each limit on our memory, with the words of some files `beside` it. Above memory.high, a process crawls."""
    for file in ("memory.max", "memory.high", "memory/memory.limit_in_bytes"):
        others = (name for name in beside if Path(name).parent == Path(file).parent)
        # A group without a limit says "max".
        yield from (words for words in _cgroup_values(*cgroups, file, *others) if words[0].isdigit())


def usable_memory(cgroups: tuple[Path, Path] = _CGROUPS) -> int:
    """The bytes of memory that this process may use."""
    return min([psutil.virtual_memory().total, *(int(words[0]) for words in _memory_limits(cgroups))])


def memory_for_runs(cgroups: tuple[Path, Path] = _CGROUPS) -> int:
    """The bytes that the runs of a sweep may take together, beside what other programs are using now."""
    machine = psutil.virtual_memory()
    totals_and_uses = [(machine.total, machine.total - machine.available)]
    files = ("memory.current", "memory.stat", "memory/memory.usage_in_bytes", "memory/memory.stat")
    for limit, used, *words in _memory_limits(cgroups, *files):
        counts = dict(zip(words[::2], map(int, words[1::2]), strict=True))
        # Cached files count as used, but give way.
        cached = sum(
            counts.get(f"total_{name}", counts.get(name, 0)) for name in ("active_file", "inactive_file")
        )
        totals_and_uses.append((int(limit), int(used) - cached))
    return max(min(int(_MOST_IN_USE * total) - used for total, used in totals_and_uses), 0)


def require_room(
    architecture: Architecture, needed: int, available: int, where: str = "this machine"
) -> None:
    """Raise InputError if a network needs more bytes than are available, or more weights than kernels can index."""
    if needed > available:
        raise InputError(f"the network needs {size(needed)} of memory, but {where} has {size(available)}")
    weights = architecture.layout.size * architecture.banks_per_stage
    if weights > MAX_WEIGHTS:
        raise InputError(
            f"the tuple set has {size(4 * weights)} of weights, "
            f"but the limit for one stage is {size(4 * MAX_WEIGHTS)}"
        )
