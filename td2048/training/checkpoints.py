"""Saving a run's state, and finding the furthest state that it can go on from."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from td2048 import system
from td2048.errors import InputError
from td2048.storage import weight_file
from td2048.storage.atomic_files import share
from td2048.storage.checksums import NewerFormatError
from td2048.storage.game_log import Spool, read_marked, read_parquet
from td2048.storage.store import RunFolder, stored_config
from td2048.storage.weight_header import Header, read_header
from td2048.training.initial_weights import starting_tables
from td2048.training.job import Job
from td2048.training.progress import Monitor
from td2048.training.trainer import Position, Trainer


@dataclass(frozen=True)
class _State:
    """Weights or a checkpoint, of this run or of a relative."""

    folder: RunFolder
    path: Path
    header: Header

    @property
    def position(self) -> Position:
        return Position(**self.header["progress"]["position"])


class Recovery:
    def __init__(self, job: Job, folder: RunFolder, monitor: Monitor) -> None:
        self.job, self.folder, self.monitor = job, folder, monitor
        kinds = ("train", "interim") if job.config.eval.every else ("train",)
        self.spools = {kind: Spool(folder.spool(kind)) for kind in kinds}
        self.saved_games = 0  # How far the run's own files have come.
        self.has_final_weights = False

    def save(self, trainer: Trainer, path: Path) -> None:
        progress = {
            "lineage": self.job.identity.lineage,
            "position": dataclasses.asdict(trainer.position),
            "marks": {kind: spool.mark() for kind, spool in self.spools.items()},
        }
        used = {"digest": idea.digest, "params": dict(idea.params)} if (idea := self.job.idea) else None
        weight_file.save(path, trainer.tables, progress, not trainer.gains_are_fresh, used)
        self.saved_games = trainer.position.games
        self.has_final_weights |= path == self.folder.weights

    def checkpoint(self, trainer: Trainer) -> None:
        """Save what is not saved yet. The checkpoint before stays, in case this one gets damaged."""
        if trainer.position.games > self.saved_games:
            if self.folder.checkpoint.exists():
                share(self.folder.checkpoint, self.folder.previous_checkpoint)
            self.save(trainer, self.folder.checkpoint)

    def restore(self) -> Trainer:
        """Go on from the furthest state with its game records; else from one without; else start."""
        own = list(self._states(self.folder))
        states = sorted([*own, *self._donations()], key=lambda state: -state.position.games)
        without_records: list[_State] = []
        for state in states:
            behind = without_records and state.position.games < without_records[0].position.games
            if behind and state.folder != self.folder:
                continue  # A relative's records are not worth training its games again.
            if lost := self._restore_records(state):
                without_records += [state] if self._may_lose_records(state, lost) else []
            elif trainer := self._go_on_from(state, []):
                return trainer
        for state in without_records:
            if trainer := self._go_on_from(state, self._restore_records(state)):
                return trainer
        for spool in self.spools.values():
            spool.rewind()
        job = self.job
        return Trainer(
            job.config, starting_tables(job.config, job.architecture, job.contents.init), Position(), job.idea
        )

    def _may_lose_records(self, state: _State, lost: list[str]) -> bool:
        """A run that was once finished gets its records back by training, if that gives the same weights."""
        if state.folder != self.folder:
            return False
        self.monitor.note(f"the {' and '.join(lost)} records that go with {state.path.name} are damaged")
        return not self.folder.games("test").exists() or not self.job.config.reproducible

    def _states(self, folder: RunFolder) -> Iterator[_State]:
        for path in folder.states:
            try:
                architecture, header = read_header(path)
                if header["progress"].get("lineage") != self.job.identity.lineage:
                    raise InputError(f"{path} belongs to another run")
            except InputError as error:
                self._reject(folder, path, error)
                continue
            state = _State(folder, path, header)
            # Format 1 saved a checkpoint during the test with the test's own expectation table.
            spoilt = header["format"] == 1 and architecture.paired and path != folder.weights
            if not (spoilt and "weights_sha256" in folder.peek()):
                yield state

    def _reject(self, folder: RunFolder, path: Path, error: InputError) -> None:
        if isinstance(error, NewerFormatError):
            raise error
        self.monitor.note(f"{error}; not using it")
        if folder == self.folder:
            system.replace(path, path.with_suffix(".damaged"))

    def _donations(self) -> Iterator[_State]:
        """The states of other runs of this lineage that are the beginning, or the whole, of this one."""
        config = self.job.config
        for folder in [] if self.job.options.rerun else self.job.store().relatives(self.job.identity):
            if self.folder in (folder, folder.repair) or not folder.states or not (record := folder.peek()):
                continue
            theirs = stored_config(record)
            if config.eval.every and theirs.eval != config.eval:
                continue  # The tests along the way cannot be made up for.
            same_budget = (theirs.episodes, theirs.moves) == (config.episodes, config.moves)
            for state in self._states(folder):
                spent = state.position.moves if config.moves else state.position.games
                left = (config.moves or config.episodes or 0) - spent
                # A checkpoint at our very end may hold an interim test that we would not play.
                within = left > 0 or (left == 0 and state.path == folder.weights)
                if same_budget or (within and state.position.games % config.batch == 0):
                    yield state

    def _restore_records(self, state: _State) -> list[str]:
        """Bring the spools to where they stood at a state. Return the kinds for which that failed."""
        marks = state.header["progress"]["marks"]
        return [
            kind for kind, spool in self.spools.items() if not _refill(spool, state.folder, kind, marks[kind])
        ]

    def _go_on_from(self, state: _State, lost: list[str]) -> Trainer | None:
        try:
            tables = weight_file.load(state.path, for_training=True)
            if read_header(state.path)[1] != state.header:
                raise InputError(f"{state.path} was replaced while it was read")
        except InputError as error:
            self._reject(state.folder, state.path, error)
            return None
        position, is_own = state.position, state.folder == self.folder
        for kind in lost:
            self.spools[kind].rewind()
            position.lost[kind] = position.games
        origin = "its checkpoint" if is_own else state.folder.path.name
        self.monitor.note(f"going on from {origin}, after {position.games:,} games")
        for kind, games in position.lost.items():
            self.monitor.note(
                f"the {kind} records up to game {games:,} are lost; rerun=true makes them again"
            )
        trainer = Trainer(self.job.config, tables, position, self.job.idea)
        self.saved_games = position.games if is_own else 0
        if trainer.done and state.path == state.folder.weights and not lost:
            if not is_own and self.job.options.keep_weights:
                for spool in self.spools.values():
                    spool.mark()
                share(state.path, self.folder.weights)
            if is_own or self.job.options.keep_weights:
                self.has_final_weights, self.saved_games = True, position.games
        return trainer


def _refill(spool: Spool, source: RunFolder, kind: str, mark: list[int]) -> bool:
    """From the spool itself, or else from a folder's finished records or its spool."""
    draft = Spool(spool.path.with_name(f".{spool.path.name}.tmp"))
    try:
        for rows in (None, read_parquet(source.games(kind)), read_marked(source.spool(kind), mark)):
            try:
                if rows is not None:
                    draft.refill(rows)
                    draft.rewind(mark)
                    system.replace(draft.path, spool.path)
                spool.rewind(mark)
                return True
            except InputError:
                continue
        return False
    finally:
        draft.path.unlink(missing_ok=True)
