"""Making the trainer with which a run goes on.

It starts from the furthest saved network that `starts.py` finds. Failing that, a run with phases starts from the
final weights of its trunk. Either way the run ends as if it had been trained in one go.
"""

import dataclasses
from pathlib import Path

from td2048 import system
from td2048.config.identity import shown_name
from td2048.display.progress import Monitor
from td2048.engine.network.tables import Tables
from td2048.errors import InputError
from td2048.storage import weight_file
from td2048.storage.atomic_files import link_or_copy
from td2048.storage.checksums import NewerFormatError
from td2048.storage.game_log import GameLog, LogPosition, read_parquet, read_up_to
from td2048.storage.parents import keep_init
from td2048.storage.run_folder import RunFolder
from td2048.storage.weight_header import described_tests, read_header
from td2048.training.checkpoints import Checkpoints
from td2048.training.initial_weights import initial_tables
from td2048.training.job import Job
from td2048.training.starts import Position, SavedNetwork, saved_networks
from td2048.training.trainer import Trainer


def resumed_trainer(job: Job, checkpoints: Checkpoints, monitor: Monitor) -> Trainer | None:
    """A trainer at the furthest point that can be trusted, with the game logs of `checkpoints` brought there.

    It is None if nothing of the job's own phase has been saved.
    """
    return _Resumption(job, checkpoints, monitor).find()


def first_trainer(job: Job, checkpoints: Checkpoints) -> Trainer:
    """A trainer before the first game of a job that has only one phase."""
    for log in checkpoints.logs.values():
        log.rewind()
    tables = initial_tables(job.run.first, job.architecture, job.run.contents.init)
    if job.run.first.init and job.run.contents.init:
        keep_init(job.options.out, job.run.first.init, job.run.contents.init)
    return Trainer(job.run, tables, Position(), job.idea)


def trainer_after(trunk: RunFolder, job: Job, checkpoints: Checkpoints) -> Trainer:
    """A trainer at the start of a job's last phase, with the weights and the games of its finished trunk."""
    saved = SavedNetwork(trunk, trunk.weights, read_header(trunk.weights)[1])
    tables = _load(saved)
    if _restore_logs(saved, checkpoints.logs):
        raise InputError(f"the games in {trunk.path} changed while they were read")
    if tables.architecture.stages != job.architecture.stages:
        with_stages = dataclasses.replace(job.architecture, features=tables.architecture.features)
        tables = _copied_into(Tables(with_stages, job.phase.v_init), tables)
    # New features start at 0, so that they change the value of no board.
    if tables.architecture.features != job.architecture.features:
        tables = _copied_into(Tables(job.architecture), tables)
    tables.architecture = job.architecture  # It has the same tables, but gamma, say, may differ.
    earlier_idea, idea = job.ideas[-2:]
    # What one idea kept means nothing to another.
    if not (idea and earlier_idea and earlier_idea.digest == idea.digest):
        tables.edit_memory = {}
        if idea and "step" in idea.functions:
            tables.add_planes([])
    position = saved.position
    position.begin_phase(job.run.phases[-2])
    trainer = Trainer(job.run, tables, position, idea)
    if trainer.done:  # The phase has no games.
        trainer.edit_if_due()
    return trainer


def _copied_into(tables: Tables, earlier: Tables) -> Tables:
    """Put all that an earlier phase has learned into a new network with more tables, and return that."""
    tables.add_planes(earlier.planes[1:])
    tables.carousel[: len(earlier.carousel)] = earlier.carousel
    tables.edit_memory = earlier.edit_memory
    for plane in earlier.planes:
        for place in earlier.architecture.all_tables():
            tables.write(plane, *place, earlier.read(plane, *place))
    tables.rebuild_expectation_table()
    return tables


def _load(saved: SavedNetwork) -> Tables:
    tables = weight_file.load(saved.path, for_training=True)
    if read_header(saved.path)[1] != saved.header:
        raise InputError(f"{saved.path} was replaced while it was read")
    return tables


def _restore_logs(saved: SavedNetwork, logs: dict[str, GameLog]) -> list[str]:
    """Bring the game logs to where they stood when it was saved. Return the kinds for which that failed."""
    positions = saved.header["progress"]["marks"]
    return [kind for kind, log in logs.items() if not _restore(log, saved.folder, kind, positions[kind])]


class _Resumption:
    def __init__(self, job: Job, checkpoints: Checkpoints, monitor: Monitor) -> None:
        self.job = job
        self.checkpoints = checkpoints
        self.folder = checkpoints.folder
        self.monitor = monitor

    def find(self) -> Trainer | None:
        """Prefer a saved network whose game logs are intact. Failing that, take one of our own without them."""
        found = list(saved_networks(self.job, self.folder, self._set_aside))
        if not all(saved.serves(self.job) for saved in found):
            found = [saved for saved in found if saved.serves(self.job)]
            self.monitor.note(
                "its idea has changed a global or drawn in schedule, which no checkpoint keeps, so those games are "
                "trained again. An edit can keep things in its argument memory"
            )
        without_logs: list[SavedNetwork] = []
        for saved in sorted(found, key=self._preference):
            is_behind = without_logs and saved.position.games < without_logs[0].position.games
            if is_behind and saved.folder != self.folder:
                continue  # Another run's logs do not justify training so many games again.
            if lost_kinds := _restore_logs(saved, self.checkpoints.logs):
                if self._may_continue_without(lost_kinds, saved):
                    without_logs.append(saved)
            elif trainer := self._continue_from(saved, []):
                return trainer
        for saved in without_logs:
            if trainer := self._continue_from(saved, _restore_logs(saved, self.checkpoints.logs)):
                return trainer
        return None

    def _preference(self, saved: SavedNetwork) -> tuple[int, bool]:
        """The furthest comes first. Of equals, one that need not be written again does."""
        return -saved.position.moves, not (saved.folder == self.folder or self._can_share(saved))

    def _set_aside(self, folder: RunFolder, path: Path, error: InputError) -> None:
        if isinstance(error, NewerFormatError):
            raise error
        self.monitor.note(f"{error}; not using it")
        if folder == self.folder:
            system.replace(path, path.with_suffix(".damaged"))

    def _may_continue_without(self, lost_kinds: list[str], saved: SavedNetwork) -> bool:
        """A run that was finished once gets its games back by training again, if that gives the same weights."""
        if saved.folder != self.folder:
            return False
        kinds = " and ".join(lost_kinds)
        self.monitor.note(f"the log of {kinds} games that goes with {saved.path.name} is damaged")
        was_finished = self.folder.games("test").exists()
        return not (was_finished and self.job.reproducible)

    def _can_share(self, saved: SavedNetwork) -> bool:
        """Whether another run's file can be ours too. It says how its network plays, wherever it is copied to."""
        ours = described_tests(self.job.run.eval, self.job.run.contents.player)
        plays_alike = saved.header["progress"].get("tests", {}) | {"games": ours["games"]} == ours
        return self.job.needs_weights and (plays_alike or self.job.run.contents.is_trunk)

    def _continue_from(self, saved: SavedNetwork, lost_kinds: list[str]) -> Trainer | None:
        try:
            tables = _load(saved)
        except InputError as error:
            self._set_aside(saved.folder, saved.path, error)
            return None
        checkpoints, position = self.checkpoints, saved.position
        for kind in lost_kinds:
            checkpoints.logs[kind].rewind()
            position.lost[kind] = position.games

        is_own = saved.folder == self.folder
        origin = "its checkpoint" if is_own else shown_name(saved.folder.path.name, self.job.run)
        self.monitor.note(f"going on from {origin}, after {position.games:,} games")
        for kind, games in position.lost.items():
            self.monitor.note(
                f"the scores of the {kind} games up to game {games:,} are lost; rerun=true gets them back"
            )

        trainer = Trainer(self.job.run, tables, position, self.job.idea)
        checkpoints.saved_moves = position.moves if is_own else 0
        if trainer.done and saved.is_final and not lost_kinds and (is_own or self._can_share(saved)):
            if not is_own:  # The two runs share one file, which relies on our logs being on disk.
                for log in checkpoints.logs.values():
                    log.position(on_disk=True)
                link_or_copy(saved.path, self.folder.weights)
            checkpoints.has_final_weights = True
            checkpoints.saved_moves = position.moves
        return trainer


def _restore(log: GameLog, source: RunFolder, kind: str, position: LogPosition) -> bool:
    """Bring a log to a position: from its own rows, or else from the games of the run in `source`."""
    draft = GameLog(log.path.with_name(f".{log.path.name}.tmp"))
    try:
        for games in (None, read_parquet(source.games(kind)), read_up_to(source.game_log(kind), position)):
            try:
                if games is not None:
                    draft.refill(games)
                    draft.rewind(position)
                    system.replace(draft.path, log.path)
                log.rewind(position)
                return True
            except InputError:
                continue
        return False
    finally:
        draft.path.unlink(missing_ok=True)
