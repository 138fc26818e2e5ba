"""Stored networks of any kind: a run, a weights.npz, or another program's file."""

import dataclasses
import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from td2048.capacity import require_room, usable_memory
from td2048.config.keys import RunConfig
from td2048.config.parsing import hex_name
from td2048.engine.architecture import Architecture
from td2048.errors import InputError
from td2048.foreign import reading
from td2048.storage import weightfile
from td2048.storage.store import FINISHED, RunFolder
from td2048.storage.weightheader import content_digest, read_header
from td2048.units import counted

if TYPE_CHECKING:
    from td2048.engine.tables import Tables


def _weights_file(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_file():
        return path
    folder = RunFolder(path)
    if folder.weights.exists():
        return folder.weights
    if not folder.record_file.exists():
        raise InputError(
            f"{path} is neither a weight file nor the folder of one run, such as results/runs/NAME"
        )
    if folder.read()["status"] == FINISHED:
        raise InputError(f"{path} kept no weights; run it again with keep_weights=true")
    raise InputError(f"{path} has not finished training; name its checkpoint.npz to use that")


class Source:
    """A stored network. Making one checks its shape, but loads no weights."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = _weights_file(Path(path))
        try:
            with self.path.open("rb") as file:
                self.is_ours = file.read(2) == b"PK"
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}") from None
        self._foreign = None if self.is_ours else reading.scan(self.path)
        if self._foreign is None:
            self.architecture, header = read_header(self.path)
            self._has_sums = "signed" in header["planes"]
        else:
            stages = reading.by_stage(self._foreign)
            # The file has no thresholds; these only give the network its number of stages.
            placeholders = tuple(range(4, 4 * len(stages), 4))
            self.architecture = Architecture(tuple(table.cells for table in stages[0]), stages=placeholders)
            self._has_sums = any(table.sums for table in self._foreign)

    def for_play(self, mode: str | None = None, stages: Any = None) -> "Source":
        """Supply what another program's file does not say."""
        known = self.architecture
        if mode == "q" and self._foreign:
            raise InputError(
                f"{self.path} holds one value a board, so its mode is afterstate or state, not q"
            )
        pattern = {"tuples": known.tuples, "symmetric": False}
        given = RunConfig.parse({"pattern": pattern, "mode": mode or known.mode, "stages": stages})
        if not self._foreign:
            if given.mode != known.mode:
                raise InputError(f"{self.path} was trained with mode={known.mode}, not {given.mode}")
            if stages is not None and given.stages != known.stages:
                raise InputError(f"{self.path} was trained with stages={list(known.stages)}")
        elif len(given.stages) != len(known.stages):
            raise InputError(
                f"{self.path} has {counted(len(known.stages) + 1, 'stage')}, so it needs "
                f"{counted(len(known.stages), 'threshold')}, which the file does not store. "
                "Give them as --stages 16384,24576 or stages=[16384,24576]"
            )
        else:
            self.architecture = dataclasses.replace(known, mode=given.mode, stages=given.stages)
        return self

    def load(self, with_sums: bool = False) -> "Tables":
        from td2048.engine.tables import Tables

        require_room(
            self.architecture, self.architecture.memory(with_sums and self._has_sums), usable_memory()
        )
        if self._foreign is None:
            return weightfile.load(self.path, for_training=with_sums)
        tables = Tables(self.architecture)
        reading.fill(tables, self.path, self._foreign, with_sums)
        return tables

    @functools.cached_property
    def digest(self) -> str:
        """Stands for the content in a run's identity."""
        return content_digest(self.path)


@functools.lru_cache(maxsize=64)
def _cached_source(path: Path, *stamp: int) -> Source:
    return Source(path)


def check_init(config: RunConfig) -> Source:
    """The starting weights of a run, if they fit it. A sweep reads each file once."""
    try:
        path = _weights_file(Path(config.init or ""))
        stat = path.stat()
        source = _cached_source(path, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino)
    except InputError as error:
        raise InputError(f"init: {error}") from None
    theirs, ours = source.architecture, config.architecture
    if sorted(theirs.tuples) != sorted(ours.tuples) or theirs.symmetric != ours.symmetric:
        tuples = ",".join(f"'{hex_name(cells)}'" for cells in theirs.tuples)
        raise InputError(
            f"init={config.init} does not combine with pattern={config.pattern.name}: it needs "
            f'"pattern.tuples=[{tuples}]" pattern.symmetric={str(theirs.symmetric).lower()}'
        )
    if theirs.banks_per_stage != ours.banks_per_stage:
        raise InputError(
            f"init={config.init} has mode={theirs.mode}, which does not combine with mode={ours.mode}"
        )
    if theirs.banks > ours.banks:
        raise InputError(
            f"init={config.init} has {len(theirs.stages) + 1} stages; give their thresholds in stages"
        )
    return source
