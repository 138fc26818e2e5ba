"""A checked run that is ready to be carried out, here or on another machine."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from td2048.capacity import PROCESS_BYTES, require_room, usable_cores, usable_memory
from td2048.config import code_digest
from td2048.config.identity import Contents, Identity, folder_name, identify
from td2048.config.keys import Options, RunConfig
from td2048.engine.network.architecture import Architecture
from td2048.errors import InputError
from td2048.ideas.idea_file import Idea, read_idea
from td2048.storage import tensorboard_files
from td2048.storage.atomic_files import require_writable
from td2048.storage.integrity import is_done
from td2048.storage.locks import RunLock
from td2048.storage.store import RunFolder, Store
from td2048.system import require_usable_environment
from td2048.training.stored_networks import check_init
from td2048.units import counted

_EPISODE_BYTES = 2**20  # The steps of a long game, which a batch holds until it learns from them.


@dataclass(frozen=True)
class Job:
    config: RunConfig
    options: Options
    contents: Contents
    idea: Idea | None = None
    relatives: tuple[str, ...] | None = None  # The folders of its lineage that its plan found.

    @classmethod
    def of(cls, config: RunConfig, options: Options) -> "Job":
        contents, idea = Contents(code=code_digest.edited()), None
        if config.idea:
            idea = read_idea(config.idea).with_params(dict(config.params))
            idea.refuse_conflicts(config)
            config = replace(config, params=idea.params)
            contents = replace(contents, idea=idea.digest, follows_budget=idea.follows_budget)
        job = cls(config, options, contents, idea)
        if config.init:
            return replace(job, contents=replace(contents, init=check_init(config, job.architecture).digest))
        return job

    @functools.cached_property
    def architecture(self) -> Architecture:
        return self.idea.extend(self.config.architecture) if self.idea else self.config.architecture

    @property
    def table_bytes(self) -> int:
        return self.architecture.memory(2 * self.config.uses_tc + (self.idea.memory if self.idea else 0))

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
        games = (
            self.config.batch * _EPISODE_BYTES * (4 if self.config.restart else 1) * (self.config.batch > 1)
        )
        return PROCESS_BYTES + games + self.table_bytes * (2 if self.config.init else 1)

    def planned_in(self, store: Store) -> "Job":
        """The same job, knowing which of the store's folders it has to look at when it starts."""
        return replace(self, relatives=tuple(folder.path.name for folder in store.relatives(self.identity)))

    def store(self) -> Store:
        if self.relatives is None:
            return Store(self.options.out)
        return Store.of_lineage(self.options.out, self.identity, self.relatives)

    def folder(self, store: Store | None = None) -> RunFolder:
        return (store or self.store()).folder(self.name)

    def is_done(self, folder: RunFolder, hurry: bool = False) -> bool:
        options = self.options
        whole = is_done(folder, str(self.identity), options.keep_weights, hurry) and not options.rerun
        return whole and (not options.tensorboard or tensorboard_files.has_whole_events(folder))

    def lock(self) -> RunLock:
        return RunLock(self.options.out, str(self.identity))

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
        require_room(self.architecture, self.memory, memory, where)

    def require_sound(self) -> None:
        """Refuse what would make the run fail as it starts."""
        require_usable_environment()
        if self.options.tensorboard:
            tensorboard_files.require_library()
        if self.idea:
            from td2048.ideas.hooks import require_compilable

            require_compilable(self.idea)

    def require_runnable_here(self) -> None:
        self.require_sound()
        require_writable(Path(self.options.out, "runs"), "out")
        self.require_fit([(usable_cores(), usable_memory())], "this machine")
