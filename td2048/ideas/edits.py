"""Calling the functions of an idea that edit the weights."""

from typing import Any

import numpy as np

from td2048.engine.network.tables import Tables
from td2048.ideas.idea_file import Function, Idea


def _can_be_stored(value: Any) -> bool:
    if type(value) is list:
        return all(map(_can_be_stored, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biuf"
    return type(value) in (bool, int, float)


def apply_edit(idea: Idea, edit: Function, tables: Tables, progress: float) -> bool:
    """Let one edit change the weights, and return whether it did. If it makes a mistake, they stay as they were."""
    arrays, line = tables.as_arrays(), edit.__code__.co_firstlineno
    try:
        returned = edit(arrays, tables.edit_memory, progress, **idea.settings_of(edit))
    except Exception as error:
        raise idea.mistake_from(error) from None
    if returned is not None and returned is not arrays:  # Or its work would be dropped without a word.
        raise idea.mistake(line, f"{edit.__name__} returns something, but must change tables in place")
    for name, value in tables.edit_memory.items():
        if type(name) not in (str, int) or not _can_be_stored(value):
            reason = (
                "but a checkpoint keeps only numbers, arrays and lists of those, under names or whole numbers"
            )
            raise idea.mistake(line, f"{edit.__name__} put memory[{name!r}], {reason}")
    try:
        return tables.set_arrays(arrays)
    except ValueError as error:
        raise idea.mistake(line, f"after {edit.__name__}, tables {error}") from None
