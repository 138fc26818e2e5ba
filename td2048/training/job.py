"""A job: one run, with its keys checked, ready to be carried out on this machine or on another."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from td2048.capacity import PROCESS_BYTES, require_room, usable_cores, usable_memory
from td2048.config import code_digest
from td2048.config.identity import Contents, Identity, folder_name, identify
from td2048.config.keys import Options, RunConfig
from td2048.engine.network.architecture import Architecture
from td2048.errors import InputError
from td2048.ideas.idea_file import Idea, read_idea
from td2048.storage import tensorboard_files
from td2048.storage.atomic_files import require_writable
from td2048.storage.integrity import is_complete
from td2048.storage.locks import RunLock
from td2048.storage.run_folder import RunFolder
from td2048.storage.store import Store
from td2048.system import require_usable_environment
from td2048.training.initial_weights import checked_init
from td2048.units import counted

_EPISODE_BYTES = 2**20  # The trajectory of a long game. A batch keeps those of all its episodes.


class Node(NamedTuple):
    """What a machine has for runs."""

    cores: int
    memory: int  # In bytes.

    @classmethod
    def this_machine(cls) -> "Node":
        return cls(usable_cores(), usable_memory())


@dataclass(frozen=True)
class Job:
    """All that a process needs to carry out one run. Make one with `Job.of`."""

    config: RunConfig
    options: Options
    contents: Contents
    idea: Idea | None = None
    planned_folders: tuple[str, ...] | None = None  # The runs with the same training that its plan found.

    @classmethod
    def of(cls, config: RunConfig, options: Options) -> "Job":
        """Read and check the files that a config names: its idea and its starting weights."""
        contents = Contents(code=code_digest.edited())
        idea = None
        if config.idea:
            idea = read_idea(config.idea).with_params(dict(config.params))
            idea.refuse_conflicts(config)
            config = replace(config, params=idea.params)
            contents = replace(contents, idea=idea.digest, follows_budget=idea.follows_budget)
        job = cls(config, options, contents, idea)
        if config.init:
            init_digest = checked_init(config, job.architecture).digest
            return replace(job, contents=replace(contents, init=init_digest))
        return job

    @functools.cached_property
    def identity(self) -> Identity:
        """What makes it the same run as another."""
        return identify(self.config, self.contents)

    @property
    def name(self) -> str:
        """The name of its folder, unless the run is already stored under another."""
        return folder_name(self.config, self.identity, self.contents.code)

    @functools.cached_property
    def architecture(self) -> Architecture:
        """The shape of its network, with the tables of its idea's features."""
        return self.idea.extend(self.config.architecture) if self.idea else self.config.architecture

    @property
    def table_bytes(self) -> int:
        """The memory of its network, with the floats that TC or its idea keep beside each weight."""
        tc_floats = 2 if self.config.uses_tc else 0
        return self.architecture.memory(tc_floats + (self.idea.memory if self.idea else 0))

    @property
    def memory(self) -> int:
        """The most bytes that it needs at any time."""
        needed = PROCESS_BYTES + self.table_bytes
        if self.config.init:
            needed += self.table_bytes  # The starting weights are in memory too while they are copied.
        if self.config.batch > 1:
            needed += self.config.batch * _EPISODE_BYTES * (4 if self.config.restart else 1)
        return needed

    def planned_in(self, store: Store) -> "Job":
        """The same job, knowing which of the store's folders it has to look at when it starts."""
        folders = store.with_same_training(self.identity)
        return replace(self, planned_folders=tuple(folder.path.name for folder in folders))

    def store(self) -> Store:
        """The stored runs that matter to it."""
        if self.planned_folders is None:
            return Store(self.options.out)
        return Store.around(self.options.out, self.identity, self.planned_folders)

    def folder(self, store: Store | None = None) -> RunFolder:
        """Where it is stored, or will be."""
        return (store or self.store()).folder(self.name)

    def lock(self) -> RunLock:
        """The lock that a process must hold to write to its folder."""
        return RunLock(self.options.out, str(self.identity))

    def is_done(self, folder: RunFolder, skip_weight_checksum: bool = False) -> bool:
        """Whether the folder already has all that this job asks for."""
        options = self.options
        if not is_complete(folder, str(self.identity), options.keep_weights, skip_weight_checksum):
            return False
        return not options.rerun and (not options.tensorboard or tensorboard_files.has_complete_files(folder))

    def test_threads_alone(self) -> int:
        """The threads for its test games if no other run is beside it. A search may then have all cores."""
        if self.config.eval.depth == 1:
            return 1
        return min(self.options.workers or usable_cores(), usable_cores())

    def require_fit(self, nodes: Sequence[Node], where: str) -> None:
        """Raise InputError if it fits none of the nodes. `where` is what the message calls the largest."""
        threads = self.config.threads
        most_cores = max((node.cores for node in nodes), default=0)
        if threads > most_cores:
            raise InputError(f"threads={threads}, but {where} has {counted(most_cores, 'usable core')}")
        most_memory = max(node.memory for node in nodes if node.cores >= threads)
        require_room(self.architecture, self.memory, most_memory, where)

    def require_startable(self) -> None:
        """Raise InputError now for anything that would make it fail as it starts, on any machine."""
        require_usable_environment()
        if self.options.tensorboard:
            tensorboard_files.require_library()
        if self.idea:
            from td2048.ideas.hooks import require_compilable  # This loads numba, which takes a second.

            require_compilable(self.idea)

    def require_runnable_here(self) -> None:
        """Raise InputError if it cannot run in this process."""
        self.require_startable()
        require_writable(Path(self.options.out, "runs"), "out")
        self.require_fit([Node.this_machine()], "this machine")
