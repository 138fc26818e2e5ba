"""Telling whether a network of TDL2048+ was trained with symmetry. Its file does not say, but its weights do.

With symmetry, two reads of the same cells get the same updates. So the table 0123 stays equal to itself
with its index reversed, and equal to the table cdef.
"""

import itertools
from pathlib import Path

import numpy as np

from td2048.engine.network.tuples import images, name_of
from td2048.errors import InputError
from td2048.foreign.read_weights import FileTable, small_tile_weights

_SMALL_TILES = 5  # Only entries with exponents below this are compared, since those are trained most.
# The difference between two such tables, as a fraction of their own spread. Training on several threads leaves
# a small difference even with symmetry.
_ALIKE, _UNLIKE = 0.05, 0.15


def is_symmetric(path: Path, tables: list[FileTable]) -> bool | None:
    """Whether these tables were trained with symmetry, or None if no two of their reads have the same cells."""
    # Each is two tables that read the same cells, and the order that maps the one onto the other.
    twins = [
        (one, other, [image.index(cell) for cell in other.cells])
        for one, other in itertools.combinations_with_replacement(tables, 2)
        for image in images(one.cells)[1:]
        if one.is_tdl and set(image) == set(other.cells) and (one is not other or image != one.cells)
    ]
    compared = [table for table in tables if any(table in twin[:2] for twin in twins)]
    weights = (
        dict(zip(compared, small_tile_weights(path, compared, _SMALL_TILES), strict=True)) if compared else {}
    )
    differences: dict[FileTable, float] = {}
    for one, other, order in twins:
        first, second = weights[one].transpose(order).astype(float), weights[other].astype(float)
        if spread := np.abs(first - np.median(first)).mean():
            differences[one] = max(differences.get(one, 0), np.abs(first - second).mean() / spread)
    if not differences:
        return None
    if max(differences.values()) < _ALIKE or min(differences.values()) > _UNLIKE:
        return bool(max(differences.values()) < _ALIKE)
    odd = name_of(max(differences, key=differences.__getitem__).cells)
    raise InputError(
        f"{path} leaves its symmetry unclear: the table {odd} looks trained without it, but not all others do. "
        "Give --symmetric true or false (symmetric= in Python), if all tables were trained one way"
    )
