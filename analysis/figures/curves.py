"""The figure of learning curves."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.figures.canvas import (
    GREY,
    Figure,
    house_style,
    label_axis,
    layout,
    mpl,
    new_figure,
    wrapped,
)
from td2048.analysis.figures.legends import LegendEntry, add_legend
from td2048.analysis.figures.styles import Style, Styles
from td2048.analysis.reading.blocks import AXES, require_axis, require_recorded
from td2048.analysis.reading.tiles import measures_to_draw
from td2048.errors import InputError

MOST_PANELS = 12

_RING = {"marker": "o", "linestyle": "", "markerfacecolor": "white", "markeredgewidth": 1.5, "markersize": 6}
_MOST_ROWS_IN_A_COLUMN = 3
_MOST_BANDS = 8  # More of them in one panel would hide the lines.


def _draw(
    axes: Any, band: pd.DataFrame, x: str, measure: str, style: Style, marks: Sequence[int], shaded: bool
) -> None:
    """Draw one configuration's curve, its interval if `shaded`, and a triangle at each of the games in `marks`.

    A ring shows where each later phase begins.
    """
    if shaded:
        bounds = band[f"{measure}_low"], band[f"{measure}_high"]
        axes.fill_between(band[x], *bounds, color=style["color"], alpha=0.15, lw=0)
    if len(band) >= 8:  # So many markers would hide the line.
        style = style | {"marker": ""}
    axes.plot(band[x], band[measure], markersize=3, lw=1.4, **style)

    def points_at(games: Sequence[float]) -> list[Any]:
        games = [game for game in games if game < band["episode"].max()]
        return [np.interp(games, band["episode"], band[column]) for column in (x, measure)]

    if marks:
        axes.plot(*points_at(marks), "v", color=style["color"], markeredgecolor="white", markersize=8)
    if starts := _phase_starts(band):
        axes.plot(*points_at(starts), color=style["color"], zorder=3, **_RING)


def _phase_starts(bands: pd.DataFrame) -> list[float]:
    return [start for start in dict.fromkeys(bands.get("phase_start", [])) if start]


def _figure_for(panels: int, measures: Sequence[str]) -> tuple[Figure, dict[tuple[int, str], Any]]:
    """A figure, and its axes for each panel and measure. One panel has its measures side by side if they fit."""
    most_in_a_row = min(layout().most_panels, 4)
    if panels == 1 and len(measures) <= most_in_a_row:
        figure, (row,) = new_figure(layout().height(3.7), 1, len(measures), sharex=True)
        return figure, {(0, measure): axes for measure, axes in zip(measures, row, strict=True)}
    rows_per_measure = math.ceil(panels / most_in_a_row)
    if layout().is_column:
        rows_per_measure = min(rows_per_measure, _MOST_ROWS_IN_A_COLUMN // len(measures))
    columns = math.ceil(panels / rows_per_measure)
    rows = rows_per_measure * len(measures)
    figure, grid = new_figure(0.5 + max(layout().height(2.4), 1.5) * rows, rows, columns, sharex=True)
    places = {}
    for panel, (number, measure) in itertools.product(range(panels), enumerate(measures)):
        places[panel, measure] = grid[number * rows_per_measure + panel // columns, panel % columns]
    for unused in set(grid.flat) - set(places.values()):
        unused.set_axis_off()
    return figure, places


@house_style()
def plot_curves(
    bands: pd.DataFrame,
    highlight: Sequence[str] | None = None,
    alpha_changes: Mapping[str, Sequence[int]] | None = None,
    x: str | None = None,
) -> Figure:
    """Draw learning curves: the mean score and the win rate of each configuration during training.

    If nearly no games win, or nearly all, the right side shows another tile that tells the configurations apart.
    Shaded bands show the 95% intervals, unless a panel has more than 8 curves.

    Args:
        bands: The table of `statistics.curve_bands`.
        highlight: The labels of the configurations to draw in colour. The others are then grey.
        alpha_changes: For a configuration's label, the games at which to mark a change of alpha.
        x: The horizontal axis: "games", "moves" or "seconds". By default it is the one that `curve_bands` was
            given, and with several seeds it can be no other.

    Returns:
        A matplotlib Figure.

    Example:
        >>> from td2048.analysis import plots, statistics
        >>> runs = td2048.sweep({"alpha": [0.1, 0.01], "seed": range(3)}, pattern="2x4", episodes=300)
        >>> bands = statistics.curve_bands(runs, td2048.load_curves(runs["path"], block=10), x="moves")
        >>> plots.plot_curves(bands).savefig("curves.pdf")
    """
    averaged_over = next(iter(bands.get("axis", [])), "games")
    require_axis(x := x or averaged_over)
    x_column, x_title = AXES[x]
    require_recorded(bands.filter([x_column]).rename(columns={x_column: x}), x)
    if x != averaged_over and bands["seeds"].max() > 1:
        raise InputError(
            f"these seeds were averaged at equal {averaged_over}; give x={x!r} to curve_bands too"
        )

    styles, marks = Styles(bands), alpha_changes or {}
    curves = dict(list(bands.groupby("configuration", sort=False)))
    grey = [name for name in curves if highlight is not None and name not in highlight]
    measures = measures_to_draw(bands.groupby("configuration").tail(1), layout().measure)
    measures = [name for name in measures if bands[name].notna().any()]
    if layout().is_column and len(styles.panels) > 2:
        measures = measures[:1]
    optima = bands["optimum"].dropna().unique() if "optimum" in bands else []
    top_score = max([1.08 * bands["mean_score"].max(), *(1.05 * optimum for optimum in optima), 1])
    titles = styles.panels[:MOST_PANELS]

    figure, places = _figure_for(len(titles), measures)
    for (panel, measure), axes in places.items():
        shown = [name for name in curves if styles.panel_of.get(name, panel) == panel]
        coloured = [name for name in shown if name not in grey]
        for name in shown:
            if name in grey:
                _draw(
                    axes, curves[name], x_column, measure, {"color": GREY}, marks.get(name, []), shaded=False
                )
        for name in coloured:
            shaded = len(coloured) <= _MOST_BANDS
            _draw(axes, curves[name], x_column, measure, styles.of[name], marks.get(name, []), shaded)
        if measure == "mean_score":
            for optimum in optima:
                axes.axhline(optimum, color="black", linewidth=0.8)
        label_axis(axes.yaxis, measure)
        axes.xaxis.set_major_formatter("{x:g}" if x == "seconds" else mpl.ticker.EngFormatter(sep=""))
        axes.set(xlabel=x_title, ylim=(0, top_score if measure == "mean_score" else 1))
        if len(titles) > 1:
            axes.set_title(
                wrapped(titles[panel], int(0.85 * layout().letters) // axes.get_gridspec().ncols),
                fontsize="medium",
            )
        if axes.get_gridspec().nrows > 1:
            axes.label_outer()
    figure.axes[0].set_xlim(left=0)

    groups = [[(styles.of[name], name) for name in curves if name not in grey]] if grey else styles.legends
    groups = [[(style | {"marker": ""}, text) for style, text in group] for group in groups]
    extras: list[LegendEntry] = []
    if grey:
        extras.append(({"color": GREY}, f"{len(grey)} others"))
    if any(marks.values()):
        extras.append(({"color": "grey", "marker": "v", "linestyle": ""}, "alpha changes"))
    if _phase_starts(bands):
        extras.append(({"color": "grey", **_RING}, "a phase begins"))
    if len(optima):
        extras.append(({"color": "black", "linewidth": 0.8}, "perfect play"))
    add_legend(figure, [*groups, extras])
    return figure
