"""The figures of the measure against each key, and against two keys at once."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.figures.canvas import Figure, house_style, label_axis, layout, mpl, new_figure, sns
from td2048.analysis.figures.legends import Groups, add_panel_legends
from td2048.analysis.figures.styles import Style, factors, in_order, styles_in_one_panel
from td2048.analysis.reading.frames import Row, balanced, is_number, label_of_row, rows_of
from td2048.config.measures import SCORE, value_as_text
from td2048.config.schema import format_value
from td2048.text import printable

_MOST_TICKS = 8  # With more values, an axis gets round numbers in their place.


def is_numeric(ranking: pd.DataFrame, key: str) -> bool:
    """Whether a key has at least two numbers among its values, and otherwise only null."""
    values = {row[key] for row in rows_of(ranking[[key]])} - {None}
    return len(values) > 1 and all(map(is_number, values))


def suits_log_axis(values: Sequence[float]) -> bool:
    """Whether values, in rising order, are spread more evenly on a logarithmic axis."""
    if len(values) < 3 or values[0] <= 0:
        return False

    def unevenness(places: Any) -> float:
        return float(np.diff(places).max() / np.diff(places).min())

    return unevenness(np.log(values)) < unevenness(values)


@house_style()
def plot_effects(ranking: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """Draw the mean score against each of some keys, with 95% intervals.

    Each setting of the other keys has a line of its own, so nothing is averaged. A key with values such as 0.01,
    0.1 and 1 gets a logarithmic axis. A configuration that lacks a numeric key is drawn as a level band.

    Args:
        ranking: The table of `statistics.rank`.
        keys: The keys to draw, each in a panel of its own.

    Returns:
        A matplotlib Figure.

    Example:
        >>> from td2048.analysis import plots, statistics
        >>> runs = td2048.sweep({"alpha": [0.1, 0.01], "lam": [0, 0.5]}, pattern="2x4", episodes=300)
        >>> figure = plots.plot_effects(statistics.rank(runs), ["alpha", "lam"])
    """
    rows = rows_of(ranking)
    columns = min(len(keys), 3, layout().most_panels)
    lines = math.ceil(len(keys) / columns)
    figure, grid = new_figure(max(layout().height(3.4), 1.9) * lines, lines, columns, sharey=True)
    legends = {}
    for axes, key in itertools.zip_longest(grid.flat, keys):
        if key is None:
            axes.set_axis_off()
        else:
            legends[axes] = _draw_panel(axes, key, rows, is_numeric(ranking, key))
    for axes in grid[:, 0]:
        label_axis(axes.yaxis, layout().measure)
    add_panel_legends(figure, legends)
    return figure


def _draw_panel(axes: Any, key: str, rows: list[Row], numeric: bool) -> Groups:
    """Draw a line for each setting of the other keys that vary, and return the legend of those."""
    others = [name for factor in factors(rows) if key not in factor.keys for name in factor.keys]
    sides: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: [in_order(row[name]) for name in (*others, key)]):
        sides.setdefault(label_of_row(row, others) if others else "", []).append(row)
    settings = [
        {"configuration": name, **{other: side[0][other] for other in others}} for name, side in sides.items()
    ]
    styles = styles_in_one_panel(pd.DataFrame(settings, dtype=object))

    values = sorted({row[key] for row in rows}, key=in_order)
    if numeric:
        values = [value for value in values if value is not None]
        numeric_axis(axes, values, suits_log_axis(values))
        if len(values) <= _MOST_TICKS:
            axes.set_xticks(values)
    else:
        named_axis(axes, key, values)
    for number, (name, side) in enumerate(sides.items()):
        style = styles.of[name]
        if numeric:
            for row in side:
                if row[key] is None:
                    _draw_band(axes, row, style)
            side = [row for row in side if row[key] is not None]
            places = [row[key] for row in side]
        else:  # Names have no order, so their dots stand side by side and are not joined.
            style = style | {"linestyle": ""}
            places = [values.index(row[key]) + 0.5 * ((number + 0.5) / len(sides) - 0.5) for row in side]
        scores, lows, highs = (
            [row[f"{layout().measure}{end}"] for row in side] for end in ("", "_low", "_high")
        )
        axes.plot(places, scores, markersize=4, linewidth=1.4, **style)
        axes.vlines(
            places, np.array(lows, float), np.array(highs, float), colors=[style["color"]], linewidth=1
        )
    axes.set_xlabel(key)
    return styles.legends if others else []


def _draw_band(axes: Any, row: Row, style: Style) -> None:
    mean, low, high = (row[f"{layout().measure}{end}"] for end in ("", "_low", "_high"))
    axes.axhline(mean, color=style["color"], linestyle=style["linestyle"], linewidth=1.4)
    if low is not None:
        axes.axhspan(low, high, color=style["color"], alpha=0.15, linewidth=0)


def numeric_axis(axes: Any, values: Sequence[float], is_log: bool) -> None:
    """Give a panel a horizontal axis for these values of a key, which are in rising order."""
    if is_log:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(
            mpl.ticker.LogLocator(subs=(1, 3) if values[-1] < 1000 * values[0] else (1,))
        )
        axes.xaxis.set_minor_locator(mpl.ticker.NullLocator())
    in_thousands = mpl.ticker.EngFormatter(sep="")
    axes.xaxis.set_major_formatter(
        lambda value, _: in_thousands(value) if value >= 1000 and value % 100 == 0 else f"{value:.7g}"
    )


def named_axis(axes: Any, key: str, values: Sequence[Any]) -> None:
    """Give a panel a horizontal axis with a place for each value of a key: 0, 1, 2 and so on."""
    name_ticks(
        axes.xaxis,
        key,
        list(map(format_value, values)),
        room=layout().letters // 2 // axes.get_gridspec().ncols,
    )
    axes.set_xlim(-0.5, len(values) - 0.5)


def name_ticks(axis: Any, key: str, values: Sequence[str], offset: float = 0, room: int = 40) -> None:
    """Write a key's values along an axis. They are slanted if their letters are more than `room`."""
    step = math.ceil(len(values) / 20)
    names = [printable(layout().rename(f"{key}={value}")).removeprefix(f"{key}=") for value in values[::step]]
    texts = [name if len(name) <= 24 else f"...{name[-21:]}" for name in names]
    slanted = axis.axis_name == "x" and sum(len(text) + 1 for text in texts) > room
    style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {"rotation": 0}
    axis.set_ticks(np.arange(0, len(values), step) + offset, texts, **style)


def _levels(ranking: pd.DataFrame, key: str) -> pd.Categorical:
    """A key's values as categories, so that no axis shows a value that was never run."""
    values = [row[key] for row in rows_of(ranking[[key]])]
    ordered = sorted(set(values), key=in_order)
    texts = {value: format_value(value) for value in ordered}
    return pd.Categorical([texts[value] for value in values], list(dict.fromkeys(texts.values())))


@house_style()
def plot_heat_map(ranking: pd.DataFrame, down: str, across: str) -> Figure:
    """Draw the mean score over two keys as a coloured table. Any other keys are averaged over.

    Args:
        ranking: The table of `statistics.rank`.
        down: The key whose values are the rows.
        across: The key whose values are the columns.

    Returns:
        A matplotlib Figure.

    Example:
        >>> from td2048.analysis import plots, statistics
        >>> runs = td2048.sweep({"alpha": [0.1, 0.01], "lam": [0, 0.5]}, pattern="2x4", episodes=300)
        >>> figure = plots.plot_heat_map(statistics.rank(runs), "alpha", "lam")
    """
    levels = [pd.Series(_levels(ranking, key), ranking.index) for key in (down, across)]
    measure = layout().measure
    alike = ranking[measure].where(ranking.index.isin(balanced(ranking, [down, across]).index))
    table = alike.groupby(levels, observed=False).mean().unstack()
    figure, ((axes,),) = new_figure(1.3 + 0.4 * min(len(table), 15))
    has_room_for_numbers = len(table) <= 20 and len(table.columns) <= min(layout().letters // 8, 12)
    is_tight = len(table.columns) > layout().letters // 14
    in_thousands = is_tight and measure == SCORE
    numbers = table.map(
        lambda value: f"{value / 1000:.3g}k" if in_thousands else value_as_text(value, measure)
    )
    sns.heatmap(
        table,
        annot=numbers if has_room_for_numbers else False,
        annot_kws={"fontsize": "small" if is_tight else "medium"},
        fmt="",
        cmap="cividis",
        xticklabels=False,
        yticklabels=False,
        ax=axes,
    )
    label_axis(figure.axes[-1].yaxis, measure)
    name_ticks(axes.xaxis, across, list(table.columns), 0.5, room=int(0.6 * layout().letters))
    name_ticks(axes.yaxis, down, list(table.index), 0.5)
    axes.set(xlabel=across, ylabel=down)
    axes.grid(False)
    return figure
