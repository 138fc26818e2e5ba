"""How a configuration is drawn. It follows from the keys that vary, so it is the same in every figure."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from td2048.analysis.configurations import records
from td2048.analysis.figures.canvas import COLOURS, ramp
from td2048.config import labels

_STROKES = [("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"), ((0, (7, 1.5, 1, 1.5, 1, 1.5)), "v")]
_STRANGER_COLOURS = ["#000000", "#707070", "#8C564B", "#9467BD"]

Row = dict[str, Any]
Look = dict[str, Any]  # color, linestyle and marker.


def in_order(value: Any) -> tuple[Any, ...]:
    """For sorting values of mixed kinds: null, then numbers, then text."""
    return value is not None, isinstance(value, str), value or 0 if not isinstance(value, str) else value


@dataclass(frozen=True)
class Factor:
    """A key, or several that only ever change together."""

    keys: tuple[str, ...]
    levels: list[tuple[Any, ...]]

    @classmethod
    def of(cls, keys: tuple[str, ...], rows: list[Row]) -> "Factor":
        levels = {tuple(row[key] for key in keys) for row in rows}
        return cls(keys, sorted(levels, key=lambda level: list(map(in_order, level))))

    def level_of(self, row: Row) -> int:
        return self.levels.index(tuple(row[key] for key in self.keys))

    def label(self, level: int) -> str:
        if self.keys in ((), ("configuration",)):
            return "".join(self.levels[level])
        return labels.label(dict(zip(self.keys, self.levels[level], strict=True)), self.keys)


def factors(rows: list[Row]) -> list[Factor]:
    """In the order of their keys."""
    found: list[Factor] = []
    for key in labels.key_columns(rows[0] if rows else []):
        own = Factor.of((key,), rows)
        joint = (Factor.of((*other.keys, key), rows) for other in found)
        same = [
            n for n, both in enumerate(joint) if len(both.levels) == len(found[n].levels) == len(own.levels)
        ]
        if same:
            found[same[0]] = Factor.of((*found[same[0]].keys, key), rows)
        elif len(own.levels) > 1:
            found.append(own)
    return found


class Looks:
    """Colour for the key with most values, line style and marker for the one with fewest, panels for the rest.

    Logs and unfinished runs belong to no cell of the grid. They get dark lines of their own, in every panel.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        every = records(frame.drop_duplicates("configuration"))
        rows = [row for row in every if row.get("is_run", True)]
        found = sorted(factors(rows), key=lambda factor: -len(factor.levels))
        cells = {tuple(factor.level_of(row) for factor in found) for row in rows}
        if len(cells) < len(rows) or math.prod(len(factor.levels) for factor in found) > 2 * len(rows):
            found = []  # No grid: each configuration stands for itself.
        colour = found.pop(0) if found else Factor.of(("configuration",), rows)
        stroke = found.pop() if found and len(found[-1].levels) <= len(_STROKES) else Factor.of((), rows)
        panel = Factor.of(tuple(key for factor in found for key in factor.keys), rows)

        count = len(colour.levels)
        colours = COLOURS if count <= len(COLOURS) else ramp(count)
        self.panels = list(map(panel.label, range(len(panel.levels)))) or [""]
        self.panel_of = {row["configuration"]: panel.level_of(row) for row in rows}
        self.legends: list[list[tuple[Look, str]]] = [[], [], []]

        def look(shade: int, line: int) -> Look:
            # With no key of its own, the line repeats the colour's message, for print in grey.
            linestyle, marker = _STROKES[line if stroke.keys else shade % len(_STROKES)]
            return {"color": colours[shade], "linestyle": linestyle, "marker": marker}

        self.of = {row["configuration"]: look(colour.level_of(row), stroke.level_of(row)) for row in rows}
        self.legends[0] = [(look(n, 0), colour.label(n)) for n in range(count)]
        if stroke.keys:
            self.legends[1] = [
                (look(0, n) | {"color": "#444444"}, stroke.label(n)) for n in range(len(stroke.levels))
            ]
        strangers = sorted(row["configuration"] for row in every if row["configuration"] not in self.of)
        dark = itertools.cycle(itertools.product(_STROKES, _STRANGER_COLOURS))
        for name, ((linestyle, marker), shade) in zip(strangers, dark, strict=False):
            self.of[name] = {"color": shade, "linestyle": linestyle, "marker": marker}
            self.legends[2].append((self.of[name], name))
