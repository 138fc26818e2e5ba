"""A checked run that is ready to be carried out, here or on another machine."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock

from td2048.capacity import PROCESS_BYTES, require_room, usable_cores, usable_memory
from td2048.config import code
from td2048.config.identity import Contents, Identity, folder_name, identify
from td2048.config.keys import Options, RunConfig
from td2048.errors import InputError
from td2048.storage.files import require_writable
from td2048.storage.integrity import is_done
from td2048.storage.store import RunFolder, Store
from td2048.training.sources import check_init
from td2048.units import counted


@dataclass(frozen=True)
class Job:
    config: RunConfig
    options: Options
    contents: Contents

    @classmethod
    def of(cls, config: RunConfig, options: Options) -> "Job":
        return cls(
            config, options, Contents(check_init(config).digest if config.init else None, code.edited())
        )

    @functools.cached_property
    def identity(self) -> Identity:
        return identify(self.config, self.contents)

    @property
    def name(self) -> str:
        """Of its folder, unless the run is already stored under another."""
        return folder_name(self.config, self.identity, self.contents.code)

    @property
    def memory(self) -> int:
        """Bytes at the peak. Starting weights are held beside the network while they are copied."""
        tables = self.config.architecture.memory(self.config.uses_coherence)
        return PROCESS_BYTES + tables * (2 if self.config.init else 1)

    def folder(self, store: Store | None = None) -> RunFolder:
        return (store or Store(self.options.out)).folder(self.name)

    def is_done(self, folder: RunFolder, hurry: bool = False) -> bool:
        options = self.options
        return is_done(folder, str(self.identity), options.keep_weights, hurry) and not options.rerun

    def lock(self) -> BaseFileLock:
        """Whoever writes to the run holds this. The system frees it when its holder dies."""
        locks = Path(self.options.out, ".locks")
        locks.mkdir(parents=True, exist_ok=True)
        return FileLock(locks / str(self.identity))

    def test_threads_alone(self) -> int:
        """Outside a sweep, a search may have all the cores."""
        return (
            min(self.options.workers or usable_cores(), usable_cores()) if self.config.eval.depth > 1 else 1
        )

    def require_fit(self, nodes: Sequence[tuple[int, int]], where: str) -> None:
        """Refuse a run that fits on none of the nodes, each given as (cores, bytes of memory)."""
        threads, cores = self.config.threads, max((cores for cores, _ in nodes), default=0)
        if threads > cores:
            raise InputError(f"threads={threads}, but {where} has {counted(cores, 'usable core')}")
        memory = max(memory for cores, memory in nodes if cores >= threads)
        require_room(self.config.architecture, self.memory, memory, where)

    def require_runnable_here(self) -> None:
        require_writable(Path(self.options.out, "runs"), "out")
        self.require_fit([(usable_cores(), usable_memory())], "this machine")
