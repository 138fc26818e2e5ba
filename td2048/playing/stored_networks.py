"""Opening a stored network, whether it is a run of ours, one of our weight files, or another program's."""

import dataclasses
import functools
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from td2048 import system
from td2048.capacity import require_room, usable_memory
from td2048.config.keys import Evaluation
from td2048.config.run import Run
from td2048.config.schema import format_value
from td2048.engine.network.architecture import Architecture
from td2048.errors import InputError
from td2048.foreign import read_weights
from td2048.foreign.symmetry import is_symmetric
from td2048.ideas.idea_file import Idea, read_idea
from td2048.storage import weight_file
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import RunRecord, read_record, record_or_none
from td2048.storage.weight_header import Header, content_digest, read_header, tests_in
from td2048.units import counted

if TYPE_CHECKING:
    from td2048.engine.network.tables import Tables

# What a player has to know, and the files of other programs do not say.
UNSTORED_KEYS = ("mode", "stages", "final_board", "four_probability")


def weight_file_at(path: Path) -> Path:
    """The weight file that a path stands for, or an InputError that says why there is none."""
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
    if read_record(folder).is_finished:
        raise InputError(f"{path} kept no weights; run it again with keep_weights=true")
    raise InputError(f"{path} has not finished training; name its checkpoint.npz to use that")


class StoredNetwork:
    """A network on disk. Making one reads and checks its shape, but not yet its weights.

    Args:
        path: A run's folder or a weight file.
        symmetric: Whether another program's file was trained with symmetry. By default its weights tell.

    Attributes:
        seed: The seed of its own test games.
        tests: The keys eval.* of those.
        player_digest: The digest of their eval.idea.
    """

    def __init__(self, path: str | os.PathLike[str], symmetric: bool | None = None) -> None:
        self.path = weight_file_at(Path(path))
        try:
            with self.path.open("rb") as file:
                self.is_ours = file.read(2) == b"PK"
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}") from None
        self._idea: Idea | None = None
        self.seed = 0
        self.tests = Evaluation()
        self.player_digest: str | None = None
        self.trained_with: Header = {}  # The digest and the settings of its idea.
        self.symmetry_is_unknown = False
        self._foreign = None if self.is_ours else read_weights.scan_file(self.path)
        if self._foreign is None:
            self.architecture, header = read_header(self.path)
            self._has_sums = "signed" in header["planes"]
            self.trained_with = header.get("idea") or {}
            self.seed, self.tests, self.player_digest = tests_in(header)
            if self.record:  # Before format 5, only the record has them.
                self.seed, self.tests = self.record.run.seed, self.record.run.eval
                self.player_digest = self.record.contents.player
            if symmetric not in (None, self.architecture.symmetric):
                raise InputError(
                    f"{self.path} was trained with pattern.symmetric={format_value(not symmetric)}"
                )
        else:
            stages = read_weights.by_stage(self._foreign)
            # The file does not store the thresholds. Until `for_play` is told them, these stand in.
            placeholders = tuple(range(4, 4 * len(stages), 4))
            symmetric = is_symmetric(self.path, stages[0]) if symmetric is None else symmetric
            self.symmetry_is_unknown = symmetric is None
            tuples = tuple(table.cells for table in stages[0])
            self.architecture = Architecture(tuples, symmetric is not False, stages=placeholders)
            self._has_sums = any(table.sums for table in self._foreign)

    @functools.cached_property
    def record(self) -> RunRecord | None:
        """The record of the run in whose folder it lies, if it does."""
        return record_or_none(RunFolder(self.path.parent)) if self.is_ours else None

    @property
    def is_final(self) -> bool:
        """Whether it is a run's final weights, and no checkpoint."""
        return self.path == RunFolder(self.path.parent).weights

    def for_play(self, told: Mapping[str, Any] | None = None, idea: Any = None) -> "StoredNetwork":
        """Add what a player needs and the file does not say. Returns the same object.

        Args:
            told: What the user has said of the UNSTORED_KEYS. Those that are None were not given.
            idea: The file of the idea whose reward or features the network was trained with.
        """
        told = {name: value for name, value in (told or {}).items() if value is not None}
        known = self.architecture
        if known.needs_idea:
            self._idea = self._checked_idea(idea)
        elif idea:
            reason = "only a network with an idea's reward or features needs its file to play"
            system.say(f"note: {idea} is not used: {reason}", sys.stderr)
        if told.get("mode") == "q" and self._foreign:
            raise InputError(
                f"{self.path} holds one value a board, so its mode is afterstate or state, not q"
            )
        if self._foreign and not self._foreign[0].is_tdl and "mode" not in told:
            raise InputError(
                f"{self.path} does not say whether it holds the values of afterstates or of states, and a wrong "
                "guess plays badly. Give --mode afterstate or --mode state (in Python, mode=)"
            )
        # This only checks the values. The pattern is one that goes with every mode.
        given = Run.parse({"pattern": "szubert_17x4", "mode": known.mode, **told}).first
        if "final_board" in told and given.mode != "state":
            raise InputError(
                f"final_board={told['final_board']} needs mode=state, but the mode is {given.mode}"
            )
        if not self._foreign:
            for name in told:
                if (theirs := getattr(known, name)) != getattr(given, name):
                    ours = format_value(getattr(given, name))
                    raise InputError(
                        f"{self.path} was trained with {name}={format_value(theirs)}, not {ours}"
                    )
        elif len(given.stages) != len(known.stages):
            raise InputError(
                f"{self.path} has {counted(len(known.stages) + 1, 'stage')}, so it needs "
                f"{counted(len(known.stages), 'threshold')}, which the file does not store. "
                "Give them as --stages 16384,24576 or stages=[16384,24576]"
            )
        else:
            self.architecture = dataclasses.replace(
                known, **{name: getattr(given, name) for name in UNSTORED_KEYS}
            )
        return self

    def _checked_idea(self, path: Any) -> Idea:
        """The copy in a run's folder is never run unasked, since results may come from anyone."""
        copy = RunFolder(self.path.parent).idea_file(self.trained_with.get("phase", 1))
        if not path:
            raise InputError(
                f"{self.path} needs an idea's code to play, and that is run only if you name it: give --idea FILE, "
                f"or idea=FILE in Python. The run's own copy is {copy}"
            )
        idea = read_idea(path)
        if idea.digest != self.trained_with["digest"]:
            raise InputError(f"{path} is not the code that {self.path} was trained with; its copy is {copy}")
        return idea.with_params(self.trained_with["params"])

    def load(self, with_sums: bool = False) -> "Tables":
        """Read the weights, and with `with_sums` also TC's sums if the file has them."""
        from td2048.engine.network.tables import Tables  # This loads numba, which a refusal does not need.

        with_sums = with_sums and self._has_sums
        require_room(self.architecture, self.architecture.memory(2 if with_sums else 0), usable_memory())
        if self._foreign is not None:
            tables = Tables(self.architecture)
            read_weights.fill(tables, self.path, self._foreign, with_sums)
            return tables
        tables = weight_file.load(self.path, for_training=with_sums)
        if self._idea:
            from td2048.ideas.hooks import attach

            attach(self._idea, tables)
        return tables

    @functools.cached_property
    def digest(self) -> str:
        """A hash of its content, which stands for it in the identity of a run that starts from it."""
        return content_digest(self.path)
