"""Stored networks of any kind: a run, a weights.npz, or another program's file."""

import dataclasses
import functools
import os
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from td2048 import system
from td2048.capacity import require_room, usable_memory
from td2048.config.keys import RunConfig
from td2048.config.schema import spelled
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError
from td2048.foreign import read_weights
from td2048.foreign.symmetry import is_symmetric
from td2048.ideas.idea_file import Idea, read_idea
from td2048.storage import weight_file
from td2048.storage.store import FINISHED, RunFolder
from td2048.storage.weight_header import content_digest, read_header
from td2048.units import counted

if TYPE_CHECKING:
    from td2048.engine.network.tables import Tables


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
    """A stored network. Making one checks its shape. `symmetric` overrules what a foreign file suggests."""

    def __init__(self, path: str | os.PathLike[str], symmetric: bool | None = None) -> None:
        self.path = _weights_file(Path(path))
        try:
            with self.path.open("rb") as file:
                self.is_ours = file.read(2) == b"PK"
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}") from None
        self._idea: Idea | None = None
        self.symmetry_is_open = False
        self._foreign = None if self.is_ours else read_weights.scan(self.path)
        if self._foreign is None:
            self.architecture, header = read_header(self.path)
            self._has_sums, self._trained_with = "signed" in header["planes"], header.get("idea") or {}
            if symmetric not in (None, self.architecture.symmetric):
                raise InputError(f"{self.path} was trained with pattern.symmetric={spelled(not symmetric)}")
        else:
            stages = read_weights.by_stage(self._foreign)
            # The file has no thresholds; these only give the network its number of stages.
            placeholders = tuple(range(4, 4 * len(stages), 4))
            symmetric = is_symmetric(self.path, stages[0]) if symmetric is None else symmetric
            self.symmetry_is_open = symmetric is None
            tuples = tuple(table.cells for table in stages[0])
            self.architecture = Architecture(tuples, symmetric is not False, stages=placeholders)
            self._has_sums = any(table.sums for table in self._foreign)

    def for_play(self, mode: str | None = None, stages: Any = None, idea: Any = None) -> "Source":
        """Supply what another program's file does not say, or the idea that a network needs."""
        known = self.architecture
        if known.needs_idea:
            self._idea = self._checked_idea(idea)
        elif idea:
            reason = "only a network with an idea's reward or features needs its file to play"
            system.say(f"note: {idea} is not used: {reason}", sys.stderr)
        if mode == "q" and self._foreign:
            raise InputError(
                f"{self.path} holds one value a board, so its mode is afterstate or state, not q"
            )
        given = RunConfig.parse({"pattern": "szubert_17x4", "mode": mode or known.mode, "stages": stages})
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

    def _checked_idea(self, path: Any) -> Idea:
        """A run's own copy is never run unasked: results may come from anyone."""
        if not path:
            raise InputError(
                f"{self.path} plays by an idea's code, which is run only if you name it: give --idea FILE, "
                f"or idea=FILE in Python. The run's own copy is {RunFolder(self.path.parent).idea_file}"
            )
        idea = read_idea(path)
        if idea.digest != self._trained_with["digest"]:
            copy = RunFolder(self.path.parent).idea_file
            raise InputError(f"{path} is not the code that {self.path} was trained with; its copy is {copy}")
        return idea.with_params(self._trained_with["params"])

    def load(self, with_sums: bool = False) -> "Tables":
        from td2048.engine.network.tables import Tables

        require_room(
            self.architecture, self.architecture.memory(2 * (with_sums and self._has_sums)), usable_memory()
        )
        if self._foreign is None:
            tables = weight_file.load(self.path, for_training=with_sums and self._has_sums)
            if self._idea:
                from td2048.ideas.hooks import attach

                attach(self._idea, tables)
            return tables
        tables = Tables(self.architecture)
        read_weights.fill(tables, self.path, self._foreign, with_sums)
        return tables

    @functools.cached_property
    def digest(self) -> str:
        """Stands for the content in a run's identity."""
        return content_digest(self.path)


@functools.lru_cache(maxsize=64)
def _cached_source(path: Path, *stamp: int) -> Source:
    return Source(path)


def check_init(config: RunConfig, ours: Architecture) -> Source:
    """The starting weights of a run, if they fit it. A sweep reads each file once."""
    try:
        path = _weights_file(Path(config.init or ""))
        stat = path.stat()
        source = _cached_source(path, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino)
    except InputError as error:
        raise InputError(f"init: {error}") from None
    if source.symmetry_is_open and not ours.symmetric:
        source = Source(path, symmetric=False)
    theirs = source.architecture
    if theirs.board != ours.board:
        raise InputError(f"init={config.init} is for board={theirs.board_name}")
    if theirs.features and theirs.features != ours.features:
        raise InputError(f"init={config.init} has an idea's features, so it needs an idea with the same ones")
    if Counter(theirs.tuples) != Counter(ours.tuples) or theirs.symmetric != ours.symmetric:
        tuples = ",".join(f"'{name_of(cells)}'" for cells in theirs.tuples)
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
