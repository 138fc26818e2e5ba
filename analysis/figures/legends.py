"""The legend above a figure."""

import itertools
import math
from collections.abc import Sequence

from td2048.analysis.figures.canvas import Figure, layout, mpl, wrapped
from td2048.analysis.figures.styles import Style

LegendEntry = tuple[Style, str]

_MOST_ENTRIES = 24  # Of a group. A longer one shows only every second entry, or every third, and so on.
_HANDLE_LETTERS = 9  # The room that the sample of a line takes.


def add_legend(figure: Figure, groups: Sequence[Sequence[LegendEntry]]) -> None:
    """Put a legend above a figure, which grows by its height. Where there is room, each group has a column."""
    entries, columns = _arranged(groups, layout().letters)
    lines = math.ceil(sum(1 + text.count("\n") for _, text in entries) / columns)
    figure.set_figheight(figure.get_figheight() + 0.02 * layout().font_size * lines)
    handles = [mpl.lines.Line2D([], [], **style) for style, _ in entries]
    texts = [text for _, text in entries]
    figure.legend(handles, texts, loc="outside upper center", ncols=columns, frameon=False, handlelength=3)


def _arranged(groups: Sequence[Sequence[LegendEntry]], letters: int) -> tuple[list[LegendEntry], int]:
    """The entries in the order in which matplotlib fills its columns, and the number of columns."""
    groups = [group[:: math.ceil(len(group) / _MOST_ENTRIES)] for group in groups if group]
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
