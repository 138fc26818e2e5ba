"""Carrying out one run: lock it, restore it, train, test and store it."""

import contextlib
import time
import traceback
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from filelock import Timeout

from td2048.errors import cause
from td2048.storage.gamelog import BLOCK, Spool, numbered, summarise, write_parquet
from td2048.storage.store import FINISHED, RunFolder
from td2048.storage.weightfile import weights_sha256
from td2048.training.evaluation import play_tests
from td2048.training.job import Job
from td2048.training.outcome import Outcome, open_record, record_failure
from td2048.training.progress import Monitor, Progress, StoppedError
from td2048.training.recovery import Recovery
from td2048.training.trainer import Trainer

# A checkpoint waits this many times as long as the last one took, which keeps their cost below 4%.
_CHECKPOINT_PATIENCE = 25
_RECORD_SECONDS = 5


def execute(job: Job, monitor: Monitor, test_threads: int = 1) -> Outcome:
    """Bring a run to its end, whatever state it is in. A failure is returned, not raised."""
    try:
        with _locked(job, monitor):
            folder = job.folder()
            if folder.is_done(job.options.keep_weights):
                return Outcome.of(folder, skipped=True)
            try:
                _Attempt(job, folder, monitor, max(test_threads, job.config.threads)).run()
            except StoppedError:
                raise
            except Exception as error:
                return record_failure(job, folder, cause(error), traceback.format_exc())
            return Outcome.of(folder)
    except (StoppedError, KeyboardInterrupt):
        return Outcome(job.folder().path, stopped=True)
    except OSError as error:  # Not even the lock could be made, so nothing may be written.
        return Outcome(job.folder().path, error=cause(error))


@contextlib.contextmanager
def _locked(job: Job, monitor: Monitor) -> Iterator[None]:
    lock = job.lock()
    waiting = False
    while not lock.is_locked:
        try:
            lock.acquire(timeout=0.2)
        except Timeout:
            if not waiting:
                monitor.note("waiting for another process that is working on this run")
                monitor.progress(Progress("waiting"))
            waiting = True
            if monitor.should_stop():
                raise StoppedError from None
    try:
        yield
    finally:
        lock.release()


class _Attempt:
    def __init__(self, job: Job, folder: RunFolder, monitor: Monitor, test_threads: int) -> None:
        self.job, self.config, self.folder = job, job.config, folder
        self.monitor, self.test_threads = monitor, test_threads
        self.record = open_record(job, folder)
        self.recovery = Recovery(job, folder, monitor)
        self._recorded = time.monotonic()

    def run(self) -> None:
        self.monitor.progress(Progress("starting"))
        trainer = self.recovery.restore()
        restored_at = trainer.position.games
        self.monitor.has_work_to_save = False
        try:
            self._train(trainer)
            tests = self._test(trainer, self._store_weights(trainer))
        except StoppedError:
            if trainer.position.games > restored_at and not self.folder.weights.exists():
                self.recovery.save(trainer, self.folder.checkpoint)
            self._write_record(trainer)
            raise
        self._finish(trainer, tests)

    def _write_record(self, trainer: Trainer, at_most_every: float = 0) -> None:
        if time.monotonic() - self._recorded >= at_most_every:
            position = trainer.position
            self.record.update(train_games=position.games, train_moves=position.moves)
            self.record.update(train_seconds=position.seconds, clock=position.clock)
            self.folder.write(self.record)
            self._recorded = time.monotonic()

    def _train(self, trainer: Trainer) -> None:
        spool, position = self.recovery.spools["train"], trainer.position
        least_wait = self.job.options.checkpoint_seconds
        # Until one was timed, allow a second for each 500 MB.
        save_seconds = self.config.architecture.memory(self.config.uses_coherence) / 5e8 + 0.005
        saved = time.monotonic()
        while not trainer.done:
            if self.monitor.should_stop():
                raise StoppedError
            self._test_if_due(trainer)
            share, moves, seconds = trainer.share, position.moves, position.seconds
            games, played = trainer.train_chunk(), time.monotonic()
            spool.append(games)
            self.monitor.has_work_to_save = True

            took, latest = position.seconds - seconds, summarise(spool.latest(BLOCK))
            left = (1 - trainer.share) * took / (trainer.share - share)
            figures = latest["mean_score"], latest["win_2048"], (position.moves - moves) / took, left
            self.monitor.progress(Progress("training", position.games, trainer.share, *figures))
            self._write_record(trainer, _RECORD_SECONDS)
            now = time.monotonic()
            position.seconds += now - played  # Keeping the records counts as training time.
            if now - saved >= max(least_wait, _CHECKPOINT_PATIENCE * save_seconds) and not trainer.done:
                self.recovery.save(trainer, self.folder.checkpoint)
                saved = time.monotonic()
                save_seconds = saved - now

    def _store_weights(self, trainer: Trainer) -> str:
        """Save the final weights if they are wanted, and return their hash."""
        # Even weights that are not kept are saved ahead of a search, which may take hours.
        wanted = self.job.options.keep_weights or self.config.eval.depth > 1
        with ThreadPoolExecutor(1) as alongside:
            digest = alongside.submit(weights_sha256, trainer.tables)
            if wanted and not self.folder.weights.exists():
                self.recovery.save(trainer, self.folder.weights)
            return digest.result()

    def _test_if_due(self, trainer: Trainer) -> None:
        settings, games, spool = self.config.eval, trainer.position.games, self.recovery.spools["interim"]
        if settings.every and spool.count < games // settings.every * settings.games:
            chunks = play_tests(trainer.tables, settings, self.config.seed, self.test_threads, self.monitor)
            spool.append(numbered(np.concatenate([results for results, _ in chunks]), games))

    def _test(self, trainer: Trainer, digest: str) -> Spool:
        config, record, spool = self.config, self.record, Spool(self.folder.spool("test"))
        # Tests then give the same games now as from the stored weights later.
        trainer.tables.rebuild_gains()
        try:
            spool.rewind(record["test_mark"] if record.get("weights_sha256") == digest else (0, 0))
        except (KeyError, ValueError):
            spool.rewind()
        record.update(weights_sha256=digest, eval_seconds=record["eval_seconds"] if spool.count else 0.0)
        chunks = play_tests(
            trainer.tables, config.eval, config.seed, self.test_threads, self.monitor, spool.count
        )
        for results, seconds in chunks:
            spool.append(numbered(results, trainer.position.games))
            record.update(test_mark=spool.mark(), eval_seconds=record["eval_seconds"] + seconds)
            self._write_record(trainer, _RECORD_SECONDS)
        return spool

    def _finish(self, trainer: Trainer, tests: Spool) -> None:
        folder, spools = self.folder, {**self.recovery.spools, "test": tests}
        for kind, spool in spools.items():
            if kind != "interim" or self.config.eval.every:
                write_parquet(folder.games(kind), spool.batches())
        games = tests.latest(tests.count)
        self.record.pop("test_mark", None)
        self.record.update(status=FINISHED, test=summarise(games), eval_moves=int(games["moves"].sum()))
        self._write_record(trainer)
        unwanted = [] if self.job.options.keep_weights else [folder.weights]
        for path in (folder.checkpoint, *unwanted, *(spool.path for spool in spools.values())):
            path.unlink(missing_ok=True)
