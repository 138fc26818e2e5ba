"""Whether a TDL2048+ network reads its tables in all images of the board. The file does not say; its weights do.

With symmetry, reads of the same cells get the same steps. So 0123 stays equal to itself reversed, and to cdef.
"""

import itertools
from pathlib import Path

import numpy as np

from td2048.engine.network.tuples import images, name_of
from td2048.errors import InputError
from td2048.foreign.read_weights import Table, corners

_SMALL_TILES = 5  # Entries with no larger exponent are the best trained.
# The difference between two such tables, as a share of their own spread. Threads leave some with symmetry too.
_ALIKE, _UNLIKE = 0.05, 0.15


def is_symmetric(path: Path, tables: list[Table]) -> bool | None:
    """None if the weights hold no sign of it either way."""
    twins = [
        (one, other, [image.index(cell) for cell in other.cells])
        for one, other in itertools.combinations_with_replacement(tables, 2)
        for image in images(one.cells)[1:]
        if one.is_tdl and set(image) == set(other.cells) and (one is not other or image != one.cells)
    ]
    compared = [table for table in tables if any(table in twin[:2] for twin in twins)]
    weights = dict(zip(compared, corners(path, compared, _SMALL_TILES), strict=True)) if compared else {}
    differences: dict[Table, float] = {}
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
