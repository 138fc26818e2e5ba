"""Learning curves."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.figures.canvas import GREY, Figure, mpl, new_figure, scale, style, wrapped
from td2048.analysis.figures.styles import Look, Looks
from td2048.analysis.tiles import win_rate
from td2048.errors import InputError, suggestion

AXES = {
    "games": ("episode", "Training games"),
    "moves": ("train_moves", "Training moves"),
    "seconds": ("seconds", "Training time (s)"),
}
MOST_PANELS = 12

_PANELS_IN_A_ROW = 4
_MOST_BANDS = 8  # More of them in one panel would hide the lines.
_MOST_ENTRIES = 24


def require_axis(x: str) -> None:
    if x not in AXES:
        raise InputError(f"x={x} is not an axis. {suggestion(x, AXES)}")


def require_recorded(curves: pd.DataFrame, x: str) -> None:
    """Refuse an axis that none of the curves of `load_curves` has: logs record neither moves nor seconds."""
    if x != "games" and len(curves) and curves[x].isna().all():
        raise InputError(f"these curves do not record their {x}; use x=games")


def _draw(
    axes: Any, band: pd.DataFrame, x: str, measure: str, look: Look, marks: Sequence[int], shaded: bool
) -> None:
    if shaded:
        bounds = band[f"{measure}_low"], band[f"{measure}_high"]
        axes.fill_between(band[x], *bounds, color=look["color"], alpha=0.15, lw=0)
    axes.plot(
        band[x], band[measure], markersize=3, lw=1.4, **look | ({} if len(band) < 8 else {"marker": ""})
    )
    if within := [game for game in marks if game < band["episode"].max()]:
        at = [np.interp(within, band["episode"], band[column]) for column in (x, measure)]
        axes.plot(*at, "v", color=look["color"], markeredgecolor="white", markersize=8)


def _legend_entries(groups: Sequence[Sequence[tuple[Look, str]]]) -> tuple[list[tuple[Look, str]], int]:
    """And the number of columns. Where there is room, each key has a column of its own."""
    groups = [group[:: math.ceil(len(group) / _MOST_ENTRIES)] for group in groups if group]
    groups = [[(look, wrapped(text, 46)) for look, text in group] for group in groups]
    widest = max(len(line) for group in groups for _, text in group for line in text.splitlines() or [""])
    room, entries = max(125 // (widest + 9), 1), [entry for group in groups for entry in group]
    if len(groups) > room or len(entries) <= room:
        return entries, min(room, len(entries))
    height = next(n for n in itertools.count(1) if sum(math.ceil(len(g) / n) for g in groups) <= room)
    blank = ({"linestyle": ""}, "")
    padded = [entry for group in groups for entry in (*group, *[blank] * (-len(group) % height))]
    return padded, len(padded) // height


def add_legend(figure: Figure, groups: Sequence[Sequence[tuple[Look, str]]]) -> None:
    """Above the figure, which grows by its height."""
    entries, columns = _legend_entries(groups)
    lines = math.ceil(sum(1 + text.count("\n") for _, text in entries) / columns)
    figure.set_figheight(figure.get_figheight() + 0.2 * lines)
    handles, texts = [mpl.lines.Line2D([], [], **look) for look, _ in entries], [text for _, text in entries]
    figure.legend(handles, texts, loc="outside upper center", ncols=columns, frameon=False, handlelength=3)


@style()
def plot_curves(
    bands: pd.DataFrame,
    highlight: Sequence[str] | None = None,
    alpha_changes: Mapping[str, Sequence[int]] | None = None,
    x: str = "games",
) -> Figure:
    """Score and win rate against games, moves or seconds. With `highlight`, all other configurations are grey."""
    require_axis(x)
    if bands[AXES[x][0]].isna().all():
        raise InputError(f"these curves do not record their {x}; use x=games")
    (column, title), looks, marks = AXES[x], Looks(bands), alpha_changes or {}
    curves = dict(list(bands.groupby("configuration", sort=False)))
    grey = [name for name in curves if highlight is not None and name not in highlight]
    measures = [name for name in ("mean_score", win_rate(bands)) if bands[name].notna().any()]
    optima = bands["optimum"].dropna().unique() if "optimum" in bands else []

    extras: list[tuple[Look, str]] = [({"color": GREY}, f"{len(grey)} others")] * bool(grey)
    extras += [({"color": "grey", "marker": "v", "linestyle": ""}, "alpha changes")] * any(marks.values())
    extras += [({"color": "black", "linewidth": 0.8}, "perfect play")] * bool(len(optima))
    named = [[(looks.of[name], name) for name in curves if name not in grey]] if grey else looks.legends

    panels = looks.panels[:MOST_PANELS]
    across = math.ceil(len(panels) / (stacks := math.ceil(len(panels) / _PANELS_IN_A_ROW)))
    if len(panels) == 1:
        figure, grid = new_figure(3.7, 1, len(measures), sharex=True)
        places = {(0, measure): axes for measure, axes in zip(measures, grid[0], strict=True)}
    else:
        rows = stacks * len(measures)
        figure, grid = new_figure(0.5 + 2.4 * rows, rows, across, sharex=True)
        places = {
            (panel, measure): grid[panel // across + n * stacks, panel % across]
            for panel, (n, measure) in itertools.product(range(len(panels)), enumerate(measures))
        }
    top = max([1.08 * bands["mean_score"].max(), *(1.05 * optimum for optimum in optima), 1])
    for (panel, measure), axes in places.items():
        shown = [name for name in curves if looks.panel_of.get(name, panel) == panel]
        for name in sorted(shown, key=lambda name: name not in grey):
            look = {"color": GREY} if name in grey else looks.of[name]
            shaded = name not in grey and len(set(shown) - set(grey)) <= _MOST_BANDS
            _draw(axes, curves[name], column, measure, look, marks.get(name, []), shaded)
        for optimum in optima if measure == "mean_score" else []:
            axes.axhline(optimum, color="black", linewidth=0.8)
        scale(axes.yaxis, measure)
        axes.xaxis.set_major_formatter("{x:g}" if x == "seconds" else mpl.ticker.EngFormatter(sep=""))
        axes.set(xlabel=title, ylim=(0, top if measure == "mean_score" else 1))
        if len(panels) > 1:
            axes.set_title(wrapped(panels[panel], 110 // across), fontsize=10)
            axes.label_outer()
    for axes in set(grid.flat) - set(places.values()):
        axes.set_axis_off()
    grid[0, 0].set_xlim(left=0)
    add_legend(
        figure, [*([(look | {"marker": ""}, text) for look, text in group] for group in named), extras]
    )
    return figure
