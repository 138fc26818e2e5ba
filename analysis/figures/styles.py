"""The colour, line and marker of each configuration. They follow from its keys, so they are the same in every
figure.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from td2048.analysis.figures.canvas import COLOURS, graded_colours
from td2048.analysis.reading.frames import Row, label_of_row, rows_of
from td2048.config.key_names import is_arm, key_columns

_LINES_AND_MARKERS = [("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"), ((0, (7, 1.5, 1, 1.5, 1, 1.5)), "v")]
_DARK_COLOURS = ["#000000", "#707070", "#8C564B", "#9467BD"]

Style = dict[str, Any]  # The arguments color, linestyle and marker of matplotlib.

# It goes around a point, to single that out.
RING: Style = {
    "marker": "o",
    "linestyle": "",
    "markerfacecolor": "none",
    "markeredgecolor": "black",
    "markersize": 10,
}


def in_order(value: Any) -> tuple[Any, ...]:
    """A key for sorting values of mixed kinds: first null, then numbers, then text."""
    if value is None:
        return (0, 0)
    return (2, value) if isinstance(value, str) else (1, value)


@dataclass(frozen=True)
class Factor:
    """A key that varies, or several that only ever change together. Each combination of values is a level."""

    keys: tuple[str, ...]
    levels: list[tuple[Any, ...]]

    @classmethod
    def of(cls, keys: tuple[str, ...], rows: list[Row]) -> "Factor":
        """The factor of these keys, with the levels that the rows have."""
        levels = {tuple(row[key] for key in keys) for row in rows}
        return cls(keys, sorted(levels, key=lambda level: list(map(in_order, level))))

    def in_order_of(self, arms: Sequence[str]) -> "Factor":
        """The same factor. If its levels are arms, they are in this order."""
        if not all(level[0] in arms for level in self.levels):
            return self
        return Factor(self.keys, sorted(self.levels, key=lambda level: arms.index(level[0])))

    def level_of(self, row: Row) -> int:
        """The number of a configuration's level."""
        return self.levels.index(tuple(row[key] for key in self.keys))

    def label(self, level: int) -> str:
        """A level as KEY=VALUE words."""
        if self.keys in ((), ("configuration",)):
            return "".join(self.levels[level])
        return label_of_row(dict(zip(self.keys, self.levels[level], strict=True)), self.keys)


def factors(rows: list[Row]) -> list[Factor]:
    """The factors that vary among some configurations, in the order of their keys."""
    found: list[Factor] = []
    keys = key_columns(rows[0] if rows else [])
    arms = Factor.of(tuple(filter(is_arm, keys)), rows)
    for key in keys:
        if (
            arms.keys
            and not is_arm(key)
            and len(Factor.of((*arms.keys, key), rows).levels) == len(arms.levels)
        ):
            continue  # The arms stand for it.
        own = Factor.of((key,), rows)
        for number, earlier in enumerate(found):
            together = Factor.of((*earlier.keys, key), rows)
            if len(together.levels) == len(earlier.levels) == len(own.levels):  # They only change together.
                found[number] = together
                break
        else:
            if len(own.levels) > 1:
                found.append(own)
    return found


class Styles:
    """How each configuration of a table is drawn.

    In a grid, the colour shows the factor with the most levels, the line and the marker show the one with the
    fewest, and any others get a panel for each combination. Logs and unfinished runs belong to no cell of the
    grid, so they get dark lines of their own in every panel.

    Attributes:
        of: The style of each configuration, by its label.
        panels: The title of each panel.
        panel_of: The number of each configuration's panel.
        legends: The entries of the legend in three groups: colours, lines, and what is outside the grid.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        every = rows_of(table.drop_duplicates("configuration"))
        rows = [row for row in every if row.get("is_run", True)]
        colour, line, panel = _roles(rows)
        colours = COLOURS if len(colour.levels) <= len(COLOURS) else graded_colours(len(colour.levels))

        def style(colour_level: int, line_level: int) -> Style:
            # If no factor needs the line, it repeats the colour, which helps in a print without colours.
            linestyle, marker = _LINES_AND_MARKERS[
                line_level if line.keys else colour_level % len(_LINES_AND_MARKERS)
            ]
            return {"color": colours[colour_level], "linestyle": linestyle, "marker": marker}

        self.of = {row["configuration"]: style(colour.level_of(row), line.level_of(row)) for row in rows}
        self.panels = [panel.label(level) for level in range(len(panel.levels))] or [""]
        self.panel_of = {row["configuration"]: panel.level_of(row) for row in rows}

        by_colour = [(style(level, 0), colour.label(level)) for level in range(len(colour.levels))]
        by_line = []
        if line.keys:
            by_line = [
                (style(0, level) | {"color": "#444444"}, line.label(level))
                for level in range(len(line.levels))
            ]
        outside = sorted(row["configuration"] for row in every if row["configuration"] not in self.of)
        dark_styles = itertools.cycle(itertools.product(_LINES_AND_MARKERS, _DARK_COLOURS))
        for name, ((linestyle, marker), dark) in zip(outside, dark_styles, strict=False):
            self.of[name] = {"color": dark, "linestyle": linestyle, "marker": marker}
        self.legends = [by_colour, by_line, [(self.of[name], name) for name in outside]]


def distinct_styles(count: int) -> Iterator[Style]:
    """So many styles, which differ in their line as well as in their colour."""
    colours = COLOURS[:count] if count <= len(COLOURS) else graded_colours(count)
    for colour, (linestyle, marker) in zip(colours, itertools.cycle(_LINES_AND_MARKERS)):
        yield {"color": colour, "linestyle": linestyle, "marker": marker}


def styles_in_one_panel(table: pd.DataFrame) -> Styles:
    """Styles that tell all configurations apart. If colours and lines cannot show every key, each has a colour."""
    styles = Styles(table)
    return styles if len(styles.panels) == 1 else Styles(table.filter(["configuration", "is_run"]))


def _roles(rows: list[Row]) -> tuple[Factor, Factor, Factor]:
    """The factors that the colour, the line and the panel show."""
    found = sorted(factors(rows), key=lambda factor: ("arm" not in factor.keys, -len(factor.levels)))
    cells = {tuple(factor.level_of(row) for factor in found) for row in rows}
    is_grid = len(cells) == len(rows) and math.prod(len(factor.levels) for factor in found) <= 2 * len(rows)
    if not is_grid or not found:
        return Factor.of(("configuration",), rows), Factor.of((), rows), Factor.of((), rows)
    colour = found.pop(0)
    line = found.pop() if found and len(found[-1].levels) <= len(_LINES_AND_MARKERS) else Factor.of((), rows)
    return colour, line, Factor.of(tuple(key for factor in found for key in factor.keys), rows)
