"""One attempt at a run: restore it, train, test and store it."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from td2048 import system
from td2048.storage.game_log import BLOCK, Spool, numbered, read_parquet, summarise, write_parquet
from td2048.storage.integrity import checksums, descriptions, is_intact
from td2048.storage.locks import RunLock
from td2048.storage.store import FINISHED, RunFolder
from td2048.storage.tensorboard_files import Events
from td2048.storage.weight_file import weights_sha256
from td2048.training.checkpoints import Recovery
from td2048.training.evaluation import play_tests
from td2048.training.job import Job
from td2048.training.outcome import open_record
from td2048.training.progress import Monitor, Progress, StoppedError
from td2048.training.trainer import Trainer

# A checkpoint waits this many times as long as the last one took, which keeps their cost below 4%.
_CHECKPOINT_PATIENCE = 25
_RECORD_SECONDS = 5


class Attempt:
    def __init__(
        self, job: Job, folder: RunFolder, monitor: Monitor, lock: RunLock, test_threads: int
    ) -> None:
        self.lock = lock
        self.job, self.config, self.folder = job, job.config, folder
        self.monitor, self.test_threads = monitor, test_threads
        self.record = open_record(job, folder)
        self.recovery = Recovery(job, folder, monitor)
        # A repair never takes away weights that the run had.
        self.keeps_weights = job.options.keep_weights or is_intact(folder, self.record, folder.weights)
        self.events: Events | None = None
        self._recorded = time.monotonic()

    def run(self) -> None:
        self.monitor.progress(Progress("starting"))
        trainer = self.recovery.restore()
        self.monitor.has_work_to_save = False
        if self.job.options.tensorboard:
            self.events = Events(self.folder, self.config, self.recovery.spools["train"].batches())
        try:
            self._train(trainer)
            tests = self._test(trainer, self._store_weights(trainer))
        except StoppedError:
            self.lock.require_held()
            self.recovery.checkpoint(trainer)
            self._write_record(trainer)
            raise
        finally:
            if self.events:
                self.events.close()
        self._finish(trainer, tests)

    def _write_record(self, trainer: Trainer) -> None:
        position, self._recorded = trainer.position, time.monotonic()
        self.record.update(train_games=position.games, train_moves=position.moves, lost=position.lost)
        self.record.update(train_seconds=position.seconds, clock=position.clock)
        if self.record["status"] != FINISHED:
            self.record["marks"] = {kind: s.mark(on_disk=False) for kind, s in self.recovery.spools.items()}
        self.folder.write(self.record)

    def _note_progress(self, trainer: Trainer) -> None:
        if time.monotonic() - self._recorded >= _RECORD_SECONDS:
            with contextlib.suppress(PermissionError):  # On Windows, someone may be keeping the record open.
                self._write_record(trainer)

    def _train(self, trainer: Trainer) -> None:
        spool, position = self.recovery.spools["train"], trainer.position
        least_wait = self.job.options.checkpoint_seconds
        # Until one was timed, allow a second for each 500 MB.
        save_seconds = self.job.table_bytes / 5e8 + 0.005
        saved = time.monotonic()
        while not trainer.done:
            if self.monitor.should_stop():
                raise StoppedError
            self._test_if_due(trainer)
            share, moves, seconds = trainer.share, position.moves, position.seconds
            games, played = trainer.train_chunk(), time.monotonic()
            self.lock.require_held()
            spool.append(games)
            self.monitor.has_work_to_save = True

            took, latest = position.seconds - seconds, summarise(spool.latest(BLOCK))
            left = (1 - trainer.share) * took / (trainer.share - share)
            figures = (
                latest["mean_score"],
                latest[self.config.win_rate],
                (position.moves - moves) / took,
                left,
            )
            self.monitor.progress(Progress("training", position.games, trainer.share, *figures))
            self.record["latest_score"] = latest["mean_score"]
            self._note_progress(trainer)
            if self.events:
                self.events.add(games)
            now = time.monotonic()
            position.seconds += now - played  # Keeping the records counts as training time.
            if now - saved >= max(least_wait, _CHECKPOINT_PATIENCE * save_seconds) and not trainer.done:
                self.recovery.checkpoint(trainer)
                saved = time.monotonic()
                save_seconds = saved - now

    def _store_weights(self, trainer: Trainer) -> str:
        """Save the final weights if they are wanted, and return their hash."""
        # Even weights that are not kept are saved ahead of a search, which may take hours.
        wanted = self.keeps_weights or self.config.eval.depth > 1
        with ThreadPoolExecutor(1) as alongside:
            digest = alongside.submit(weights_sha256, trainer.tables)
            if wanted and not self.recovery.has_final_weights:
                self.recovery.save(trainer, self.folder.weights)
            elif trainer.tables.architecture.paired and self.config.eval.games:
                self.recovery.checkpoint(
                    trainer
                )  # The test replaces the expectation table that training left.
            return digest.result()

    def _test_if_due(self, trainer: Trainer) -> None:
        settings, games = self.config.eval, trainer.position.games
        if not settings.every or not games or not trainer.just_passed(settings.every):
            return
        spool = self.recovery.spools["interim"]
        if games not in spool.latest(1)["episode"]:
            chunks = play_tests(trainer.tables, settings, self.config.seed, self.test_threads, self.monitor)
            played = np.concatenate([results for results, _ in chunks])
            self.lock.require_held()
            spool.append(numbered(played, games))

    def _test(self, trainer: Trainer, digest: str) -> Spool:
        config, record, spool = self.config, self.record, Spool(self.folder.spool("test"))
        # Tests then give the same games now as from the stored weights later.
        trainer.tables.rebuild_expectation_table()
        same_weights, earlier = record.get("weights_sha256") == digest, self.folder.games("test")
        try:
            if same_weights and is_intact(self.folder, record, earlier):
                spool.refill(read_parquet(earlier))
            else:
                record["files"].pop(earlier.name, None)
                spool.rewind(record["test_mark"] if same_weights else (0, 0))
        except (KeyError, ValueError):
            spool.rewind()
        record.update(weights_sha256=digest, eval_seconds=record["eval_seconds"] if spool.count else 0.0)
        chunks = play_tests(
            trainer.tables, config.eval, config.seed, self.test_threads, self.monitor, spool.count
        )
        for results, seconds in chunks:
            self.lock.require_held()
            spool.append(numbered(results, trainer.position.games))
            record.update(test_mark=spool.mark(), eval_seconds=record["eval_seconds"] + seconds)
            self._note_progress(trainer)
        return spool

    def _finish(self, trainer: Trainer, tests: Spool) -> None:
        self.lock.require_held()
        folder, spools = self.folder, {**self.recovery.spools, "test": tests}
        for kind, spool in spools.items():
            write_parquet(folder.games(kind), spool.batches())
        games, files = (
            tests.latest(tests.count),
            [*descriptions(folder, self.record), *map(folder.games, spools)],
        )
        for outdated in ("test_mark", "marks", "latest_score"):
            self.record.pop(outdated, None)
        self.record.update(status=FINISHED, test=summarise(games), eval_moves=int(games["moves"].sum()))
        self.record["files"] = checksums(files + [folder.weights] * self.keeps_weights)
        self._write_record(trainer)
        for path in folder.leftovers + [folder.weights] * (not self.keeps_weights):
            system.discard(path)
