"""Saving a run's state, and finding the furthest state that it can go on from."""

import dataclasses
from pathlib import Path

from td2048.config.keys import RunConfig
from td2048.engine.tables import Tables
from td2048.errors import InputError
from td2048.storage import weightfile
from td2048.storage.files import share
from td2048.storage.gamelog import Spool, read_parquet
from td2048.storage.store import FINISHED, NewerFormatError, Record, RunFolder, Store, stored_config
from td2048.training.job import Job
from td2048.training.progress import Monitor
from td2048.training.sources import starting_tables
from td2048.training.trainer import Position, Trainer


def _leads_to(record: Record, config: RunConfig) -> bool:
    """Whether a finished run of the same lineage is the beginning, or the whole, of this one."""
    earlier = stored_config(record)
    if config.eval.every and earlier.eval != config.eval:
        return False  # The tests along the way cannot be made up for.
    if config.moves:
        return earlier.moves == config.moves or bool(record["train_moves"] <= config.moves)
    return bool(record["train_games"] <= config.episodes)


class Recovery:
    def __init__(self, job: Job, folder: RunFolder, monitor: Monitor) -> None:
        self.job, self.folder, self.monitor = job, folder, monitor
        self.spools = {kind: Spool(folder.spool(kind)) for kind in ("train", "interim")}

    def save(self, trainer: Trainer, path: Path) -> None:
        progress = {
            "lineage": self.job.identity.lineage,
            "position": dataclasses.asdict(trainer.position),
            "marks": {kind: spool.mark() for kind, spool in self.spools.items()},
        }
        weightfile.save(path, trainer.tables, progress, with_gains=not trainer.gains_are_fresh)

    def restore(self) -> Trainer:
        """Go on from this run's own files, or else from a finished relative, or else start."""
        config = self.job.config
        own = [(self.folder, path) for path in (self.folder.weights, self.folder.checkpoint) if path.exists()]
        for source, path in own + [(donor, donor.weights) for donor in self._donors()]:
            try:
                trainer = self._load(source, path)
            except NewerFormatError:
                raise
            except InputError as error:
                self.monitor.note(f"{error}; not using it")
                if source == self.folder:
                    path.replace(path.with_suffix(".damaged"))
                continue
            origin = "its checkpoint" if source == self.folder else source.path.name
            self.monitor.note(f"going on from {origin}, after {trainer.position.games:,} games")
            if source != self.folder and trainer.done and self.job.options.keep_weights:
                for spool in self.spools.values():
                    spool.mark()
                share(path, self.folder.weights)
            return trainer
        for spool in self.spools.values():
            spool.rewind()
        tables = starting_tables(config) if config.init else Tables(config.architecture, config.v_init)
        return Trainer(config, tables, Position())

    def _donors(self) -> list[RunFolder]:
        usable = []
        for folder in Store(self.job.options.out).relatives(self.job.identity):
            record = folder.peek() if folder != self.folder and folder.weights.exists() else {}
            if record.get("status") == FINISHED and _leads_to(record, self.job.config):
                usable.append((record["train_games"], folder))
        return [folder for _, folder in sorted(usable, key=lambda found: -found[0])]

    def _load(self, source: RunFolder, path: Path) -> Trainer:
        progress = weightfile.read_header(path)[1]["progress"]
        if progress["lineage"] != self.job.identity.lineage:
            raise InputError(f"{path} belongs to another run")
        for kind, spool in self.spools.items():
            if kind == "interim" and not self.job.config.eval.every:
                continue
            if source != self.folder or (not spool.path.stat().st_size and source.games(kind).exists()):
                spool.rewind()
                for rows in read_parquet(source.games(kind)):
                    spool.append(rows)
            spool.rewind(progress["marks"][kind])
        tables = weightfile.load(path, for_training=True)
        return Trainer(self.job.config, tables, Position(**progress["position"]))
