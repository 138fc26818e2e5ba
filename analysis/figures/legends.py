"""The legend above a figure, or above each of its panels."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from td2048.analysis.figures.canvas import Figure, grow, layout, mpl, wrapped
from td2048.analysis.figures.styles import Style

LegendEntry = tuple[Style, str]

_MOST_ENTRIES = 24  # Of a group. A longer one shows only every second entry, or every third, and so on.
_MOST_ENTRIES_IN_A_COLUMN = 8
_HANDLE_LETTERS = 7  # The room that the sample of a line takes.


Groups = Sequence[Sequence[LegendEntry]]


def add_legend(figure: Figure, groups: Groups) -> None:
    """Put a legend above a figure, which grows by its height. Where there is room, each group has a column."""
    grow(figure, _draw(figure, groups, layout().letters, loc="outside upper center"))


def add_panel_legends(figure: Figure, legends: Mapping[Any, Groups]) -> None:
    """Put a legend above each of some axes, which names only the lines of that one."""
    heights: dict[int, float] = {}  # For each row of panels.
    for axes, groups in legends.items():
        if any(groups):
            letters = (layout().letters - _HANDLE_LETTERS) // axes.get_gridspec().ncols
            height = _draw(
                axes, groups, letters, loc="lower center", bbox_to_anchor=(0.5, 1), borderaxespad=0
            )
            row = axes.get_subplotspec().rowspan.start
            heights[row] = max(heights.get(row, 0), height)
    grow(figure, sum(heights.values()))


def _draw(owner: Any, groups: Groups, letters: int, **place: Any) -> float:
    """Give a figure or an axes its legend, and return the height of that in inches."""
    entries, columns = _arranged(groups, letters)
    handles = [mpl.lines.Line2D([], [], **style) for style, _ in entries]
    texts = [text for _, text in entries]
    owner.legend(handles, texts, ncols=columns, frameon=False, handlelength=2.6, columnspacing=1, **place)
    return 0.02 * layout().font_size * math.ceil(sum(1 + text.count("\n") for text in texts) / columns)


def _arranged(groups: Groups, letters: int) -> tuple[list[LegendEntry], int]:
    """The entries in the order in which matplotlib fills its columns, and the number of columns."""
    most = _MOST_ENTRIES_IN_A_COLUMN if layout().is_column else _MOST_ENTRIES
    groups = [group[:: math.ceil(len(group) / most)] for group in groups if group]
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
