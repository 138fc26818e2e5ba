"""Where a run can go on from. The plan, its forecast and the run itself all ask `saved_networks`.

That may be a checkpoint of its own, or one of another run with the same training that has not gone further:
a shorter run, or one with other tests.
"""

import copy
import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from td2048.config.keys import Evaluation, Phase
from td2048.config.run import Run
from td2048.errors import InputError
from td2048.storage import migrations
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import record_or_none
from td2048.storage.weight_header import Header, read_header
from td2048.training.job import Job

OnDamage = Callable[[RunFolder, Path, InputError], None]


@dataclass
class Position:
    """How far training has come. The header of a checkpoint stores these fields by name."""

    games: int = 0
    moves: int = 0
    paced_moves: int = 0  # The moves that the schedule has been told of.
    tried_games: int = 0  # Those that the current phase has played to collect its starts.
    collecting_moves: int = 0  # Their moves, which are among `moves`.
    seconds: float = 0.0
    earlier_seconds: float | None = None  # Those before the current phase, if that is not the first.
    clock: list[float] = field(default_factory=list)  # `seconds` after each 1,000 games.
    lost: dict[str, int] = field(default_factory=dict)  # For a kind of games, the last whose row was lost.
    # The games and moves before each later phase.
    phase_starts: list[list[int]] = field(default_factory=list)

    @property
    def phase_start(self) -> list[int]:
        """The games and the moves before the current phase."""
        return self.phase_starts[-1] if self.phase_starts else [0, 0]

    @property
    def in_phase(self) -> tuple[int, int]:
        """The games and the moves since the current phase began."""
        games_before, moves_before = self.phase_start
        return self.games - games_before, self.moves - moves_before

    def begin_phase(self, before: Phase) -> None:
        """Go on to the next phase, once the phase `before` has ended."""
        # The moves by which its last game overran count towards the next phase, as they would in a longer run.
        moves = self.phase_start[1] + before.moves if before.moves else self.moves
        self.phase_starts.append([self.games, moves])
        self.paced_moves = moves
        self.tried_games = self.collecting_moves = 0
        self.earlier_seconds = self.seconds


@dataclass(frozen=True)
class SavedNetwork:
    """A checkpoint or the final weights, of this run or of another."""

    folder: RunFolder
    path: Path
    header: Header

    @property
    def position(self) -> Position:
        return Position(**copy.deepcopy(self.header["progress"]["position"]))

    @property
    def is_final(self) -> bool:
        return self.path == self.folder.weights

    def serves(self, job: Job) -> bool:
        """Whether it has all that a job needs. Further training would miss any globals of an idea."""
        has_no_training_left = job.phase.budget.left(*self.position.in_phase) <= 0
        return has_no_training_left or bool(self.header["progress"].get("can_be_resumed", True))


def saved_networks(job: Job, own: RunFolder, on_damage: OnDamage = lambda *_: None) -> Iterator[SavedNetwork]:
    """Each saved network that lies on the way of a job's last phase. The job is trained in the folder `own`."""
    yield from _saved_in(own, job, on_damage)
    for folder in () if job.options.rerun else job.store().with_same_training(job.identity):
        is_this_run = own in (folder, folder.repair)
        if is_this_run or not folder.saved_networks or not (record := record_or_none(folder)):
            continue
        if job.run.eval.every and _tests_of(record.run) != _tests_of(job.run):
            continue  # We could not make up for the interim tests that it has not played.
        for saved in _saved_in(folder, job, on_damage):
            games, moves = saved.position.in_phase
            left = job.phase.budget.left(games, moves)
            # A checkpoint at our very end may hold an interim test that we would not play.
            is_on_our_way = left > 0 or (left == 0 and saved.is_final)
            ends_a_batch = games % job.phase.batch == 0
            if record.run.last.budget == job.phase.budget or (is_on_our_way and ends_a_batch):
                yield saved


def saved_length(job: Job) -> int | None:
    """The part of its last phase that a job need not train, or None if it has to begin that phase."""
    own = job.folder().rerun if job.options.rerun else job.folder()
    budget = job.phase.budget
    left = [budget.left(*saved.position.in_phase) for saved in saved_networks(job, own) if saved.serves(job)]
    return budget.limit - max(min(left), 0) if left else None


def _tests_of(run: Run) -> tuple[Evaluation, str | None]:
    return dataclasses.replace(run.eval, idea=None), run.contents.player


def _saved_in(folder: RunFolder, job: Job, on_damage: OnDamage) -> Iterator[SavedNetwork]:
    for path in folder.saved_networks:
        try:
            architecture, header = read_header(path)
            if header["progress"].get("lineage") != job.identity.training_id:
                raise InputError(f"{path} belongs to another run")
        except InputError as error:
            on_damage(folder, path, error)
            continue
        saved, record = SavedNetwork(folder, path, header), record_or_none(folder)
        had_begun_its_test = bool(record and record.weights_sha256)
        if saved.is_final or not migrations.is_spoilt_checkpoint(header, architecture, had_begun_its_test):
            yield saved
