"""The connected shapes that a tuple can have."""

import itertools

from td2048.config.parsing import Cells
from td2048.engine.layout import images


def standard_form(cells: Cells, symmetric: bool = True) -> Cells:
    """The one spelling of all the tuples that read the same cells: fedc and 048c both give 0123."""
    return min(tuple(sorted(image)) for image in (images(cells) if symmetric else [cells]))


def _share_an_edge(one: int, other: int) -> bool:
    return abs(one // 4 - other // 4) + abs(one % 4 - other % 4) == 1


def _is_connected(cells: Cells) -> bool:
    reached = [cells[0]]
    for cell in reached:  # The list grows while it is walked.
        reached += [other for other in cells if other not in reached and _share_an_edge(cell, other)]
    return len(reached) == len(cells)


def connected_shapes(size: int, symmetric: bool = True) -> list[Cells]:
    """Each in its standard form, in order. The same shape in another place on the board counts apart."""
    placed = filter(_is_connected, itertools.combinations(range(16), size))
    return sorted({standard_form(cells, symmetric) for cells in placed})
