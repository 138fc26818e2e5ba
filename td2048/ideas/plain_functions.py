"""Calling the functions of an idea that are not compiled: its `schedule`, and those that edit the weights.

Unlike compiled ones, they can change the globals of their file. So each phase of each run gets the file afresh.
"""

import contextlib
import io
import math
import random
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from td2048.engine.network.tables import Tables
from td2048.ideas.containment import Surroundings
from td2048.ideas.idea_file import FROZEN_GLOBAL, READS_A_FILE, Function, Idea

_SHARED_GENERATORS = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def persistent_id(self, value: Any) -> int | None:
        """Files, caches and the generators that `Surroundings` seeds may change without changing a result."""
        is_cache = callable(value) and (hasattr(value, "py_func") or hasattr(value, "cache_info"))
        is_generator = any(value is each for each in _SHARED_GENERATORS)
        return id(value) if is_cache or is_generator or isinstance(value, io.IOBase) else None


def _state_of(functions: list[Function]) -> bytes | None:
    """Some functions with the present value of every global that they use, or None if one cannot be pickled."""
    try:
        _Pickler(pickled := io.BytesIO()).dump(functions)
    except Exception:
        return None
    return pickled.getvalue()


def _can_be_stored(value: Any) -> bool:
    if type(value) is list:
        return all(map(_can_be_stored, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biuf"
    return type(value) in (bool, int, float)


class PlainFunctions:
    """The `schedule` and the `edits` of an idea, for one phase of the run with this seed."""

    def __init__(self, idea: Idea, seed: int) -> None:
        self._idea = idea
        self._seed = seed
        functions = idea.fresh_functions()
        self.schedule = next((function for kind, function in functions if kind == "schedule"), None)
        self.edits = [function for kind, function in functions if kind == "edit"]
        self._plain = [function for kind, function in functions if kind in ("schedule", "edit")]
        self._compiled = [function for _, function in functions if function not in self._plain]
        self._plain_at_first, self._compiled_at_first = _state_of(self._plain), _state_of(self._compiled)
        self._of_schedule = Surroundings(idea.name, seed)

    @property
    def has_state(self) -> bool:
        """Whether they have changed something that no checkpoint keeps, so that a fresh copy would go on otherwise."""
        now = _state_of(self._plain)
        return now is None or now != self._plain_at_first or self._of_schedule.has_drawn

    @contextlib.contextmanager
    def _calling(self, function: Function, surroundings: Surroundings) -> Iterator[None]:
        try:
            with surroundings.entered():
                yield
        except (Exception, SystemExit) as error:
            raise self._idea.mistake_from(error) from None
        if surroundings.reading_lines:
            raise self._idea.mistake(surroundings.reading_lines[0], READS_A_FILE)
        if self._compiled and _state_of(self._compiled) != self._compiled_at_first:
            reason = f"{function.__name__} changes a global {FROZEN_GLOBAL}"
            raise self._idea.mistake(function.__code__.co_firstlineno, reason)

    def factors(self, games: NDArray[Any], progress: NDArray[Any]) -> NDArray[np.float64]:
        """What `schedule` gives for each game. Without that function, it is 1."""
        if not (schedule := self.schedule):
            return np.ones(len(games))
        settings = self._idea.settings_of(schedule)
        with self._calling(schedule, self._of_schedule):
            factors = [
                schedule(*each, **settings) for each in zip(games.tolist(), progress.tolist(), strict=True)
            ]
        for game, factor in zip(games, factors, strict=True):
            if not isinstance(factor, int | float | np.number) or not 0 <= factor < math.inf:
                reason = f"schedule gave {factor} for game {game}, but a factor is a number from 0 up"
                raise self._idea.mistake(schedule.__code__.co_firstlineno, reason)
        return np.array(factors, float)

    def apply(self, edit: Function, tables: Tables, progress: float, place: tuple[int, ...]) -> bool:
        """Let one edit change the weights, and return whether it did. If it makes a mistake, they stay as they were.

        Its random numbers follow from `place`, which tells this call from all others of the run.
        """
        idea, arrays, line = self._idea, tables.as_arrays(), edit.__code__.co_firstlineno
        with self._calling(edit, Surroundings(idea.name, self._seed, self.edits.index(edit), *place)):
            returned = edit(arrays, tables.edit_memory, progress, **idea.settings_of(edit))
        if returned is not None and returned is not arrays:  # Or its work would be dropped without a word.
            raise idea.mistake(line, f"{edit.__name__} returns something, but must change tables in place")
        for name, value in tables.edit_memory.items():
            if type(name) not in (str, int) or not _can_be_stored(value):
                reason = "but a checkpoint keeps only numbers, arrays and lists of those, under names or whole numbers"
                raise idea.mistake(line, f"{edit.__name__} put memory[{name!r}], {reason}")
        try:
            return tables.set_arrays(arrays)
        except ValueError as error:
            raise idea.mistake(line, f"after {edit.__name__}, tables {error}") from None
