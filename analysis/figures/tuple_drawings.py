"""The figure that draws tuples on small boards."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from td2048.analysis.figures.canvas import COLOURS, Figure, house_style, layout, mpl, new_figure
from td2048.config.parsers import board_size
from td2048.config.tuple_notation import WRITTEN_TUPLE
from td2048.engine.network.tuples import Size
from td2048.text import printable

_BOARD_INCHES = 0.65  # The least room for a board with its caption.

# Other lengths here are in cells.
_TITLE_HEIGHT = 2
_BOARD_PITCH = 5  # From the left edge of one board to that of the next.


def _rows_for(sets: Mapping[str, Sequence[str]], size: Size) -> tuple[int, float]:
    """The boards in a row, and its height. A range takes a second line of the caption."""
    has_ranges = any(":" in name or "@" in name for tuples in sets.values() for name in tuples)
    return min(round(layout().inches / _BOARD_INCHES), 10), size[0] + (2.4 if has_ranges else 1.6)


def in_parts(sets: Mapping[str, Sequence[str]], board: str) -> list[dict[str, list[str]]]:
    """The sets, divided among as many figures as the layout's limit on their height asks for."""
    boards_in_a_row, row_height = _rows_for(sets, board_size(board))
    room = (layout().tallest - 0.2) * boards_in_a_row * _BOARD_PITCH / layout().inches
    parts: list[dict[str, list[str]]] = [{}]
    used = 0.0
    for title, tuples in sets.items():
        for first in range(0, len(tuples), boards_in_a_row):
            used += row_height + (0 if title in parts[-1] else _TITLE_HEIGHT)
            if used > room:
                parts.append({})
                used = row_height + _TITLE_HEIGHT
            parts[-1].setdefault(title, []).extend(tuples[first : first + boards_in_a_row])
    return parts


@house_style()
def plot_tuples(sets: Mapping[str, Sequence[str]], board: str = "4x4") -> Figure:
    """Draw sets of tuples, each tuple on a small board of its own.

    Args:
        sets: Lists of tuples in hex, each under its title. Any words after a tuple go into its caption.
        board: The size of the board.

    Returns:
        A matplotlib Figure.

    Example:
        >>> from td2048.analysis import plots
        >>> figure = plots.plot_tuples({"Two rows": ["0123", "4567"], "With a range": ["01234567:2-128"]})
    """
    size = board_size(board)
    boards_in_a_row, row_height = _rows_for(sets, size)
    heights = [
        _TITLE_HEIGHT + row_height * math.ceil(len(tuples) / boards_in_a_row) for tuples in sets.values()
    ]
    width = boards_in_a_row * _BOARD_PITCH
    figure, ((axes,),) = new_figure(1)
    figure.set_figheight(0.2 + sum(heights) * figure.get_figwidth() / width)

    squares = []
    top = 0.0
    for (title, tuples), height in zip(sets.items(), heights, strict=True):
        axes.text(
            0, top + 1.1, printable(title), fontweight="bold", fontsize="small" if layout().width else None
        )
        for number, name in enumerate(tuples):
            row, column = divmod(number, boards_in_a_row)
            squares += _one_board(axes, name, size, _BOARD_PITCH * column, top + 1.6 + row_height * row)
        top += height
    rectangles = [mpl.patches.Rectangle(corner, 0.9, 0.9) for corner, _ in squares]
    colours = [colour for _, colour in squares]
    axes.add_collection(mpl.collections.PatchCollection(rectangles, facecolors=colours, linewidths=0))
    axes.set(xlim=(0, width), ylim=(top, 0), aspect="equal")
    axes.set_axis_off()
    return figure


def _one_board(
    axes: Any, name: str, size: Size, left: float, top: float
) -> list[tuple[tuple[float, float], str]]:
    """Write a tuple's caption, and return the corner and the colour of each square of its board."""
    rows, columns = size
    found = WRITTEN_TUPLE.match(name)
    cells, tile_range = (found[1].lower(), found[2]) if found else ("", None)
    caption = f"{cells}\n{tile_range}" if tile_range else name
    axes.text(
        left + columns / 2,
        top + rows + 0.15,
        caption,
        ha="center",
        va="top",
        fontsize="small",
        family="monospace",
    )
    colour = COLOURS[1] if tile_range else COLOURS[0]
    return [
        ((left + cell % columns, top + cell // columns), colour if f"{cell:x}" in cells else "#E6E6E6")
        for cell in range(rows * columns)
    ]
