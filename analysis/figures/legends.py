"""The legend above a figure, or above each of its panels."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from td2048.analysis.figures.canvas import Figure, grow, layout, mpl, wrapped
from td2048.analysis.figures.styles import Style

LegendEntry = tuple[Style, str]

_MOST_ENTRIES = 24  # Of a group.
_BESIDE_THE_PLOT = 0.55  # The inches of a row of panels that go to its axis.
_HANDLE_LETTERS = 7  # The room that the sample of a line takes.


Groups = Sequence[Sequence[LegendEntry]]


def add_legend(figure: Figure, groups: Groups) -> None:
    """Put a legend above a figure, which grows by its height. Where there is room, each group has a column."""
    rows = len({axes.get_position().y0 for axes in figure.axes})
    grow(figure, _draw(figure, groups, layout().letters, _room(figure, 1, rows), loc="outside upper center"))


def add_panel_legends(figure: Figure, legends: Mapping[Any, Groups]) -> None:
    """Put a legend above each of some axes, which names only the lines of that one."""
    heights: dict[int, float] = {}  # For each row of panels.
    for axes, groups in legends.items():
        if any(groups):
            letters = (layout().letters - _HANDLE_LETTERS) // axes.get_gridspec().ncols
            room = _room(figure, axes.get_gridspec().nrows, 1)
            height = _draw(
                axes, groups, letters, room, loc="lower center", bbox_to_anchor=(0.5, 1), borderaxespad=0
            )
            row = axes.get_subplotspec().rowspan.start
            heights[row] = max(heights.get(row, 0), height)
    grow(figure, sum(heights.values()))


def _room(figure: Figure, legends: int, rows: int) -> float:
    """The inches that each of so many legends may be tall, so that none is taller than its `rows` of panels."""
    share = min(figure.get_figheight(), (layout().tallest + legends * rows * _BESIDE_THE_PLOT) / 2) / legends
    return share - rows * _BESIDE_THE_PLOT


def _draw(owner: Any, groups: Groups, letters: int, room: float, **place: Any) -> float:
    """Give a figure or an axes its legend, and return the height of that in inches.

    If it would not fit the room, its long groups show only every second entry, or every third, and so on.
    """
    for most in range(min(max(map(len, groups)), _MOST_ENTRIES), 0, -1):
        entries, columns = _arranged([_thinned(group, most) for group in groups if group], letters)
        texts = [text for _, text in entries]
        lines = [1 + text.count("\n") for text in texts]
        height = 0.021 * layout().font_size * max(map(sum, np.array_split(lines, columns)))
        if height <= room:
            break
    handles = [mpl.lines.Line2D([], [], **style) for style, _ in entries]
    owner.legend(handles, texts, ncols=columns, frameon=False, handlelength=2.6, columnspacing=1, **place)
    return float(height)


def _thinned(group: Sequence[LegendEntry], most: int) -> Sequence[LegendEntry]:
    shown = group[:: math.ceil(len(group) / most)]
    left_out = len(group) - len(shown)
    return [*shown, ({"linestyle": ""}, f"and {left_out} more")] if left_out else shown


def _arranged(groups: Groups, letters: int) -> tuple[list[LegendEntry], int]:
    """The entries in the order in which matplotlib fills its columns, and the number of columns."""
    groups = [
        [(style, wrapped(text, min(46, letters - _HANDLE_LETTERS))) for style, text in group]
        for group in groups
    ]
    entries = [entry for group in groups for entry in group]
    widest = max(len(line) for _, text in entries for line in text.splitlines() or [""])
    most_columns = max(letters // (widest + _HANDLE_LETTERS), 1)
    if len(groups) > most_columns or len(entries) <= most_columns:
        return entries, min(most_columns, len(entries))

    def columns_needed(height: int) -> int:
        return sum(math.ceil(len(group) / height) for group in groups)

    height = next(height for height in itertools.count(1) if columns_needed(height) <= most_columns)
    blank = ({"linestyle": ""}, "")
    padded = [entry for group in groups for entry in (*group, *[blank] * (-len(group) % height))]
    return padded, columns_needed(height)
