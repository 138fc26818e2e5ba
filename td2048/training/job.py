"""A job: one run, with its keys checked, ready to be carried out on this machine or on another."""

import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from td2048.capacity import PROCESS_BYTES, require_room, usable_cores, usable_memory
from td2048.config import code_digest
from td2048.config.identity import Identity, folder_name, identity_in
from td2048.config.keys import Phase
from td2048.config.options import Options
from td2048.config.phases import naming_phase
from td2048.config.run import Contents, Run
from td2048.engine.network.architecture import Architecture
from td2048.engine.structs import STEP
from td2048.errors import InputError
from td2048.ideas.idea_file import Idea, read_idea
from td2048.storage import tensorboard_files
from td2048.storage.integrity import is_complete
from td2048.storage.locks import RunLock
from td2048.storage.parents import parent_at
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


def _architecture(phase: Phase, idea: Idea | None) -> Architecture:
    return idea.extend(phase.architecture) if idea else phase.architecture


def _with_ideas(run: Run, ideas: Sequence[Idea | None]) -> Run:
    first, *later = [idea.digest if idea else None for idea in ideas]
    follows_budget = ideas[-1] is not None and ideas[-1].follows_budget
    return run.with_contents(idea=first, later_ideas=tuple(later), follows_budget=follows_budget)


@dataclass(frozen=True)
class Job:
    """All that a process needs to carry out one run. Make one with `Job.of`."""

    run: Run
    options: Options
    ideas: tuple[Idea | None, ...] = (None,)  # That of each phase.
    player: Idea | None = None  # That of eval.idea.
    planned_folders: tuple[str, ...] | None = None  # The runs with the same training that its plan found.
    trunk_error: str | None = None  # Why its trunk has just failed, so that it need not try that again.
    is_continued: bool = False  # Whether another job waits to go on from its training.
    later_moves: float = 0  # About those of the later phases, while a run trains its own trunk.
    working_folder: str = field(default_factory=os.getcwd)  # That of the command. A worker may have another.

    @classmethod
    def of(cls, run: Run, options: Options) -> "Job":
        """Read and check the files that a run names: its ideas, its player and its starting weights."""
        phases, ideas = [], []
        features: tuple[int, ...] = ()
        for number, phase in enumerate(run.phases, 1):
            with naming_phase(number):
                idea = read_idea(phase.idea).with_params(dict(phase.params)) if phase.idea else None
                if idea:
                    idea.refuse_conflicts(phase)
                    idea.require_self_contained()
                phases.append(replace(phase, params=idea.params) if idea else phase)
                ideas.append(idea)
                if features and _architecture(phase, idea).features != features:
                    raise InputError(
                        "its idea must have features of the same sizes as that of the phase before"
                    )
                features = _architecture(phase, idea).features
        run = replace(run, phases=tuple(phases), contents=Contents(code=code_digest.edited()))
        player = None
        if run.eval.idea:
            player = read_idea(run.eval.idea, is_player=True).with_params(dict(run.eval.params))
            player.require_self_contained()
            run = run.with_keys(eval=replace(run.eval, params=player.params)).with_contents(
                player=player.digest
            )
        if init := run.first.init:
            digest = checked_init(run.first, _architecture(run.first, ideas[0])).digest
            # Only the end of this path may be stored, and the name of a link would not say what it leads to.
            run = run.with_keys(init=os.path.realpath(init)).with_contents(init=digest)
        return cls(replace(_with_ideas(run, ideas), parent=parent_at(init)), options, tuple(ideas), player)

    @property
    def phase(self) -> Phase:
        """The phase that it trains itself, which is the last. The earlier ones are the job of its `trunk`."""
        return self.run.last

    @property
    def idea(self) -> Idea | None:
        """The idea of that phase."""
        return self.ideas[-1]

    @property
    def code_of_user(self) -> list[Idea]:
        """All its ideas, and its player."""
        return list(filter(None, (*self.ideas, self.player)))

    @property
    def reproducible(self) -> bool:
        """Whether carrying it out again gives exactly the same weights and games."""
        return self.run.reproducible and all(idea.is_reproducible for idea in self.code_of_user)

    def keeping_weights(self, keep: bool) -> "Job":
        """The same job with this value of the key keep_weights."""
        return replace(self, options=replace(self.options, keep_weights=keep))

    @functools.cached_property
    def trunk(self) -> "Job | None":
        """The job that trains all its phases but the last, or None if it has only one."""
        if len(self.run.phases) == 1:
            return None
        run = _with_ideas(self.run.trunk(len(self.run.phases) - 1), self.ideas[:-1])
        return replace(
            self,
            run=run,
            options=replace(self.options, tensorboard=False, rerun=False),
            player=self.player if run.contents.player else None,
            ideas=self.ideas[:-1],
            trunk_error=None,
            is_continued=False,
        )

    @property
    def trunks(self) -> list["Job"]:
        """Its trunk, the trunk of that, and so on, in the order in which they are trained."""
        return [*self.trunk.trunks, self.trunk] if self.trunk else []

    @property
    def needs_weights(self) -> bool:
        """Whether it is finished only once its weights are stored. A trunk is of no use without them."""
        return self.options.keep_weights or self.run.contents.is_trunk

    @property
    def identity(self) -> Identity:
        return self.run.identity

    @property
    def name(self) -> str:
        """The name of its folder, unless the run is already stored under another."""
        return folder_name(self.run)

    @functools.cached_property
    def architecture(self) -> Architecture:
        """The shape of its network, with the tables of its idea's features."""
        return _architecture(self.phase, self.idea)

    @property
    def table_bytes(self) -> int:
        """The memory of its network, with the floats that TC or its idea keep beside each weight."""
        return self.architecture.memory(
            self.run.tc_floats + max(idea.memory if idea else 0 for idea in self.ideas)
        )

    @property
    def sizes(self) -> dict[str, int]:
        """Its values in the columns `weights` and `memory_bytes`."""
        return {"weights": self.architecture.weight_count, "memory_bytes": self.table_bytes}

    @property
    def memory(self) -> int:
        """The most bytes that it needs at any time."""
        needed = PROCESS_BYTES + self.table_bytes
        if self.phase.init or (
            self.trunk and self.trunk.architecture.weight_count < self.architecture.weight_count
        ):
            needed += self.table_bytes  # The starting weights are in memory too while they are copied.
        if self.idea and self.idea.edits:  # They get a copy of the weights, and may well keep another.
            needed += 2 * self.architecture.memory()
        if self.phase.batch > 1:
            batches = self.phase.threads if self.phase.asynchronous else 1
            # Both a game and its late start have rewinds.
            episode = _EPISODE_BYTES + 2 * self.phase.rewinds * self.phase.rewind_moves * STEP.itemsize
            needed += batches * self.phase.batch * episode * (4 if self.phase.restart else 1)
        return needed

    def planned_in(self, store: Store) -> "Job":
        """The same job, knowing which of the store's folders it has to look at when it starts."""
        folders = [
            folder for job in (*self.trunks, self) for folder in store.with_same_training(job.identity)
        ]
        return replace(self, planned_folders=tuple(folder.path.name for folder in folders))

    def store(self) -> Store:
        """The stored runs that matter to it."""
        if self.planned_folders is None:
            return Store(self.options.out)
        return Store.around(self.options.out, self.identity, self.planned_folders)

    def folder(self, store: Store | None = None) -> RunFolder:
        """Where it is stored, or will be."""
        return (store or self.store()).folder(self.name)

    @property
    def listed_name(self) -> str:
        """The name by which a sweep lists it. That ends in its identity, so it survives a renaming of the folder."""
        stored = Store(self.options.out, self.planned_folders or ()).folder(self.name).path.name
        return stored if identity_in(stored) else self.name

    def lock(self) -> RunLock:
        """The lock that a process must hold to write to its folder."""
        return RunLock(self.options.out, str(self.identity))

    def is_done(self, folder: RunFolder, skip_weight_checksum: bool = False) -> bool:
        """Whether the folder already has all that this job asks for."""
        options = self.options
        if not is_complete(folder, str(self.identity), self.needs_weights, skip_weight_checksum):
            return False
        return not options.rerun and (not options.tensorboard or tensorboard_files.has_complete_files(folder))

    def test_threads_alone(self) -> int:
        """The threads for its test games if no other run is beside it. A search may then have all cores."""
        if not self.run.eval.is_slow:
            return 1
        return min(self.options.workers or usable_cores(), usable_cores())

    def require_fit(self, nodes: Sequence[Node], where: str) -> None:
        """Raise InputError if it fits none of the nodes. `where` is what the message calls the largest."""
        threads = self.phase.threads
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
        for idea in self.code_of_user:
            from td2048.ideas.hooks import require_compilable  # This loads numba, which takes a second.

            require_compilable(idea)
