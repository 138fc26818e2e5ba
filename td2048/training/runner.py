"""The life of one run, from top to bottom.

`execute` locks the run and decides what it needs. `_Attempt.run` then does the work: it finds the furthest
checkpoint, trains, stores the weights, plays the test games, and marks the run as finished. A run may take
several attempts, since each can be stopped at any time.

An attempt trains only a run's last phase. If there are earlier ones, it first has `execute` finish their trunk.
"""

import contextlib
import dataclasses
import time
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from filelock import Timeout

from td2048 import system
from td2048.config import code_digest
from td2048.config.measures import from_start, win_rate_of
from td2048.display import rough_model
from td2048.display.progress import Monitor, Progress, StoppedError
from td2048.errors import InputError, TrunkFailedError, cause
from td2048.playing.evaluation import play_tests
from td2048.storage import tensorboard_files
from td2048.storage.block_summaries import BLOCK, summary_of
from td2048.storage.checksums import NewerFormatError
from td2048.storage.game_log import EMPTY, GameLog, read_parquet, with_episodes, write_parquet
from td2048.storage.integrity import checksums, description_files, is_intact
from td2048.storage.locks import LockLostError, RunLock
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import Status, is_divergence, record_or_none, write_record
from td2048.storage.store import announce
from td2048.storage.weight_file import weights_sha256
from td2048.training import drafts
from td2048.training.checkpoints import Checkpoints
from td2048.training.job import Job
from td2048.training.job_records import begin_record, record_failure
from td2048.training.kept_weights import release, reserve_trunks, weights_stay
from td2048.training.outcome import Outcome
from td2048.training.resume import first_trainer, resumed_trainer, trainer_after
from td2048.training.trainer import Trainer

_RECORD_SECONDS = 5  # How often run.json is brought up to date during an attempt.

# The engine has been imported by now, so this is the code that trains in this process.
_LOADED_CODE = code_digest.read_sources()


def execute(job: Job, monitor: Monitor, test_threads: int = 1) -> Outcome:
    """Bring a run to its end, whatever state it is in.

    Args:
        job: The run.
        monitor: Is told of its progress, and can ask it to stop.
        test_threads: Threads for its test games, if it may have more than it trains with.

    Returns:
        How it ended. A failure is returned, not raised.
    """
    try:
        while True:
            with contextlib.suppress(LockLostError), _wait_for_lock(job, monitor) as lock:
                outcome = _execute_locked(job, monitor, lock, max(test_threads, job.phase.threads))
                if outcome.error is None or is_divergence(outcome.error):
                    release(job)
                return outcome
            monitor.note("another process took this run over while this one was paused")
    except (StoppedError, KeyboardInterrupt):
        return Outcome(job.folder().path, stopped=True)
    except OSError as error:  # Not even the lock could be made, so nothing may be written.
        return Outcome(job.folder().path, error=cause(error))


def _error_after(trunk: Job, error: str) -> str:
    """The error of a run whose trunk has failed. It names the first phase that did."""
    return error if error.startswith("phase ") else f"phase {len(trunk.run.phases)} failed: {error}"


def _wait_for_lock(job: Job, monitor: Monitor) -> RunLock:
    lock = job.lock()
    has_said_so = False
    while True:
        try:
            return lock.acquire(timeout=0.2)
        except Timeout:
            if not has_said_so:
                monitor.note("waiting for another process that is working on this run")
                monitor.progress(Progress("waiting"))
                has_said_so = True
            if monitor.should_stop():
                raise StoppedError from None


def _execute_locked(job: Job, monitor: Monitor, lock: RunLock, test_threads: int) -> Outcome:
    folder = job.folder()
    if job.is_done(folder):
        return Outcome.of(folder, skipped=True)
    job = job.keeping_weights(weights_stay(job, folder))
    try:
        if not code_digest.edited() == code_digest.edited(_LOADED_CODE) == job.run.contents.code:
            raise InputError("td2048's code here is not the one that this run was planned with; start again")
        reserve_trunks(job)
        record = record_or_none(folder)
        if record is None or not record.is_finished:
            announce(job.options.out, job.identity, folder)
            _Attempt(job, folder, monitor, lock, test_threads).run()
        elif draft := drafts.prepare(job, folder, monitor):
            # The finished run stays as it is until its draft is complete.
            _Attempt(job, draft, monitor, lock, test_threads).run()
            drafts.move_in(draft, folder)
        if job.options.tensorboard:
            tensorboard_files.write_complete_files(folder, job.run)
    except (StoppedError, NewerFormatError, LockLostError):
        raise
    except Exception as error:
        lock.require_held()
        record_failure(job, folder, cause(error), traceback.format_exc())
        return Outcome.of(folder, error=cause(error))
    folder.error_file.unlink(missing_ok=True)
    return Outcome.of(folder)


class _Attempt:
    """One attempt to finish a run in `folder`. Making one marks the run there as unfinished."""

    def __init__(
        self, job: Job, folder: RunFolder, monitor: Monitor, lock: RunLock, test_threads: int
    ) -> None:
        self.job = job
        self.folder = folder
        self.monitor = monitor
        self.lock = lock
        self.test_threads = test_threads
        self.record = begin_record(job, folder)
        self.checkpoints = Checkpoints(job, folder)
        self.tensorboard: tensorboard_files.TensorBoardWriter | None = None
        self._record_written_at = time.monotonic()

    def run(self) -> None:
        """Raises StoppedError, after saving, if the monitor asks for that."""
        self.monitor.progress(Progress("starting"))
        self.trainer = resumed_trainer(self.job, self.checkpoints, self.monitor) or self._new_trainer()
        self.monitor.has_work_to_save = False
        if self.job.options.tensorboard:
            earlier = self.checkpoints.logs["train"].batches()
            self.tensorboard = tensorboard_files.TensorBoardWriter(self.folder, self.job.run, earlier)
        try:
            self._train()
            weights_hash = self._store_weights()
            test_log = self._test(weights_hash)
        except StoppedError:
            self.lock.require_held()
            self.checkpoints.save_checkpoint(self.trainer)
            self._write_record()
            raise
        finally:
            if self.tensorboard:
                self.tensorboard.close()
        self._finish(test_log)

    def _new_trainer(self) -> Trainer:
        trunk = self.job.trunk
        if trunk is None:
            return first_trainer(self.job, self.checkpoints)
        if self.job.trunk_error:
            raise TrunkFailedError(_error_after(trunk, self.job.trunk_error))
        later_moves = self.job.later_moves + rough_model.moves_of_phases(self.job.run)[-1]
        # In a sweep, it is finished already.
        outcome = execute(
            dataclasses.replace(trunk, later_moves=later_moves), self.monitor, self.test_threads
        )
        if outcome.stopped:
            raise StoppedError
        if outcome.error:
            raise TrunkFailedError(_error_after(trunk, outcome.error))
        self.lock.require_held()
        return trainer_after(RunFolder(outcome.path), self.job, self.checkpoints)

    def _train(self) -> None:
        trainer, log = self.trainer, self.checkpoints.logs["train"]
        self.checkpoints.hand_over_if_due(trainer)
        while not trainer.done:
            if self.monitor.should_stop():
                raise StoppedError
            self._test_if_due()
            if trainer.is_collecting:
                trainer.collect_chunk()
                self.lock.require_held()
                self.monitor.has_work_to_save = True
                self.monitor.progress(Progress("collecting", len(trainer.tables.starts)))
                self.checkpoints.save_checkpoint_if_due(trainer)
                continue
            progress_before, before = trainer.progress, dataclasses.replace(trainer.position)
            games = trainer.train_chunk()
            played_at = time.perf_counter()

            self.lock.require_held()
            log.append(games)
            self.monitor.has_work_to_save = True
            self._report_training(progress_before, before.moves, before.seconds)
            if self.tensorboard:
                self.tensorboard.add(games)
            # Keeping the log counts as training time.
            trainer.position.seconds += time.perf_counter() - played_at
            self.checkpoints.hand_over_if_due(trainer)
            if not trainer.done:
                self.checkpoints.save_checkpoint_if_due(trainer)

    def _report_training(self, progress_before: float, moves_before: int, seconds_before: float) -> None:
        position, progress = self.trainer.position, self.trainer.progress
        seconds = position.seconds - seconds_before
        speed = (position.moves - moves_before) / seconds
        # An earlier phase's games may have begun elsewhere.
        recent = min(BLOCK, position.in_phase[0]) if self.job.run.has_late_games else BLOCK
        latest = summary_of(self.checkpoints.logs["train"].latest(recent))
        self.monitor.progress(
            Progress(
                "training" + from_start(self.job.phase.starts),
                games=position.games,
                mean_score=latest["mean_score"],
                win_rate=latest[win_rate_of(self.job.phase.board)],
                moves_per_second=speed,
                seconds_left=seconds * (1 - progress) / (progress - progress_before)
                + self.job.later_moves / speed,
            )
        )
        self.record.latest_score = None if self.job.phase.starts else latest["mean_score"]
        self._write_record_if_due()

    def _test_if_due(self) -> None:
        """Play the interim test that eval.every asks for, unless an earlier attempt has."""
        settings, trained = self.job.run.eval, self.trainer.position.games
        if not settings.every or not trained or not self.trainer.just_passed(settings.every):
            return
        log = self.checkpoints.logs["interim"]
        if trained not in log.latest(1)["episode"]:
            chunks = play_tests(
                self.trainer.tables,
                settings,
                self.job.run.seed,
                self.test_threads,
                self.monitor,
                player=self.job.player,
            )
            results = np.concatenate([results for results, _ in chunks])
            self.lock.require_held()
            log.append(with_episodes(results, trained))

    def _store_weights(self) -> str:
        """Save the final weights if they are wanted, and return their hash."""
        tables = self.trainer.tables
        # A search may take hours, so ahead of one the weights are saved even if they will not be kept.
        are_wanted = self.job.needs_weights or self.job.run.eval.is_slow
        with ThreadPoolExecutor(1) as other_thread:
            weights_hash = other_thread.submit(weights_sha256, tables)
            if are_wanted and not self.checkpoints.has_final_weights:
                self.checkpoints.save(self.trainer, self.folder.weights)
            elif tables.architecture.paired and self.job.run.eval.games:
                # The test is about to replace the expectation table that training left.
                self.checkpoints.save_checkpoint(self.trainer)
            return weights_hash.result()

    def _test(self, weights_hash: str) -> GameLog:
        """Play the test games that are still missing."""
        run, record, tables = self.job.run, self.record, self.trainer.tables
        tables.rebuild_expectation_table()  # So the stored weights will later play the very same games.
        log = self._earlier_test_games(record.weights_sha256 == weights_hash)
        record.weights_sha256 = weights_hash
        seconds_so_far = (record.eval_seconds or 0.0) if log.count else 0.0
        record.eval_seconds = seconds_so_far
        if self.job.run.contents.is_trunk:
            return log
        for results, seconds in play_tests(
            tables, run.eval, run.seed, self.test_threads, self.monitor, log.count, self.job.player
        ):
            self.lock.require_held()
            log.append(with_episodes(results, self.trainer.position.games))
            record.test_log_position = log.position()
            record.eval_seconds += seconds
            self._write_record_if_due()
        return log

    def _earlier_test_games(self, has_same_weights: bool) -> GameLog:
        """The test log, with the games that an earlier attempt played with the same weights."""
        log, finished_test = GameLog(self.folder.game_log("test")), self.folder.games("test")
        try:
            if has_same_weights and is_intact(self.record, finished_test):
                log.refill(read_parquet(finished_test))
            else:
                files = self.record.files.items()
                self.record.files = {name: checksum for name, checksum in files if name != finished_test.name}
                log.rewind((self.record.test_log_position or EMPTY) if has_same_weights else EMPTY)
        except InputError:
            log.rewind()
        return log

    def _finish(self, test_log: GameLog) -> None:
        self.lock.require_held()
        folder, record = self.folder, self.record
        logs = {**self.checkpoints.logs, "test": test_log}
        for kind, log in logs.items():
            write_parquet(folder.games(kind), log.batches())
        kept = [*description_files(folder, record), *map(folder.games, logs)]
        if self.job.needs_weights:
            kept.append(folder.weights)

        test_games = test_log.latest(test_log.count)
        record.status = Status.FINISHED
        record.test = summary_of(test_games)
        record.eval_moves = int(test_games["moves"].sum())
        record.files = checksums(kept)
        record.log_positions = record.test_log_position = record.latest_score = None
        self._write_record()

        for path in folder.working_files:
            if path != folder.handover or not self.job.is_continued:
                system.discard(path)
        if not self.job.needs_weights:
            system.discard(folder.weights)

    def _write_record(self) -> None:
        record, position = self.record, self.trainer.position
        record.train_games = position.games
        record.train_moves = position.moves
        record.train_seconds = position.seconds
        record.earlier_seconds = position.earlier_seconds
        record.clock = position.clock
        record.lost = position.lost
        record.phase_starts = position.phase_starts
        if not record.is_finished:
            record.log_positions = {
                kind: log.position(on_disk=False) for kind, log in self.checkpoints.logs.items()
            }
        self._record_written_at = time.monotonic()
        write_record(self.folder, record)

    def _write_record_if_due(self) -> None:
        if time.monotonic() - self._record_written_at >= _RECORD_SECONDS:
            with contextlib.suppress(PermissionError):  # On Windows, someone may be keeping the file open.
                self._write_record()
