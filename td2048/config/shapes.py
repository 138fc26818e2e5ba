"""The connected shapes that a tuple can have. They are the candidates of `td2048 tuples` and `td2048 select`."""

import dataclasses
import itertools
import math
import re
from typing import Any

from td2048.config.parsers import whole
from td2048.config.tuple_notation import MOST_CELLS, MOST_RANGED_CELLS, with_range
from td2048.engine.network.tuples import Cells, Ranged, Size, images
from td2048.errors import InputError

ShapeSize = int | str  # A number of cells; or that with a range of tiles, such as 8:2-128.


def shape_size(value: Any) -> ShapeSize:
    """Parse the value of --cells: a number of cells, such as 5, or one with a range of tiles, such as 8:2-128."""
    found = re.fullmatch(r"([^:@]*)([:@].*)", str(value))
    if not found:
        return int(whole(1, MOST_CELLS)(value))
    count = whole(1, MOST_RANGED_CELLS)(found[1])
    with_range(tuple(range(count)), found[2])
    return f"{count}{found[2]}"


def canonical_form(cells: Cells, symmetric: bool = True, board: Size = (4, 4)) -> Cells:
    """One spelling for all the tuples that read the same cells: fedc and 048c both give 0123."""
    least = min(tuple(sorted(image)) for image in (images(cells, board) if symmetric else [tuple(cells)]))
    return dataclasses.replace(cells, cells=least) if isinstance(cells, Ranged) else least


def _is_connected(cells: tuple[int, ...], columns: int) -> bool:
    def share_an_edge(one: int, other: int) -> bool:
        return abs(one // columns - other // columns) + abs(one % columns - other % columns) == 1

    reached = [cells[0]]
    for cell in reached:  # The list grows while it is walked.
        reached += [other for other in cells if other not in reached and share_an_edge(cell, other)]
    return len(reached) == len(cells)


def connected_shapes(size: ShapeSize, symmetric: bool = True, board: Size = (4, 4)) -> list[Cells]:
    """Every connected tuple of this size, in its canonical form and in order.

    The same outline in another place on the board counts as another shape.
    """
    count, tile_range = int(str(size)[0]), str(size)[1:]
    if count > math.prod(board):
        raise InputError(f"a tuple of {count} cells does not fit a board of {math.prod(board)} cells")
    combinations = itertools.combinations(range(math.prod(board)), count)
    connected = [cells for cells in combinations if _is_connected(cells, board[1])]
    distinct = {tuple(canonical_form(cells, symmetric, board)) for cells in connected}
    return [with_range(cells, tile_range) for cells in sorted(distinct)]
