"""Figures. Each takes the estimates of `statistics`, so it shows the same numbers as the tables.

Each returns a matplotlib Figure. A notebook shows it by itself, and its method `savefig` writes it to a
file.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.configurations import balanced, labelled, rows_of
from td2048.analysis.figures.canvas import (
    Figure,
    house_style,
    label_axis,
    mpl,
    new_figure,
    sns,
    wrapped,
)
from td2048.analysis.figures.curves import plot_curves
from td2048.analysis.figures.legends import add_legend
from td2048.analysis.figures.styles import Styles, in_order
from td2048.analysis.figures.tuple_drawings import plot_tuples
from td2048.analysis.tiles import shown_win_columns, tile_of, win_column
from td2048.config.schema import format_value

__all__ = ["plot_curves", "plot_effects", "plot_heat_map", "plot_ranking", "plot_top_tiles", "plot_tuples"]

MOST_ROWS = 30


def _rows_figure(names: Sequence[str], columns: int = 1) -> tuple[Figure, Any]:
    """A figure with a labelled row for each of the names."""
    labels = list(map(wrapped, names))
    lines = 1 + max(label.count("\n") for label in labels)
    figure, (panels,) = new_figure(1.1 + len(names) * (0.12 + 0.17 * lines), 1, columns, sharey=True)
    panels[0].set_yticks(range(len(names)), labels)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    return figure, panels


def _dot(axes: Any, x: float, y: float, style: dict[str, Any]) -> None:
    axes.plot(x, y, marker=style["marker"], color=style["color"], markersize=5, linestyle="")


@house_style()
def plot_ranking(ranking: pd.DataFrame, runs: pd.DataFrame) -> Figure:
    """Draw each configuration's mean score and win rate, with their intervals and a mark for each seed.

    Args:
        ranking: The table of `statistics.rank`. Its first 30 rows are drawn.
        runs: The table of runs that it was made from.

    Returns:
        A matplotlib Figure.

    Example:
        >>> from td2048.analysis import plots, statistics
        >>> runs = td2048.sweep({"alpha": [0.1, 0.01], "seed": range(3)}, pattern="2x4", episodes=300)
        >>> figure = plots.plot_ranking(statistics.rank(runs), runs)
    """
    shown = ranking.head(MOST_ROWS)
    styles = Styles(ranking)
    runs = labelled(runs)
    figure, panels = _rows_figure(list(shown["configuration"]), 2)
    row = runs["configuration"].map({name: at for at, name in enumerate(shown["configuration"])})
    own = [styles.of[name] for name in shown["configuration"]]
    legend = [
        mpl.lines.Line2D([], [], color="#444444", marker="o", markersize=5, label="mean and 95% interval")
    ]
    for axes, measure in zip(panels, ("mean_score", win_column(ranking)), strict=True):
        bounds = shown[f"{measure}_low"], shown[f"{measure}_high"]
        axes.hlines(range(len(shown)), *bounds, colors=[style["color"] for style in own], linewidth=2)
        for at, (mean, style) in enumerate(zip(shown[measure], own, strict=True)):
            _dot(axes, mean, at, style)
        if shown["seeds"].max() > 1:
            legend[1:] = axes.plot(
                runs[measure], row + 0.3, "|", color="#444444", markersize=5, label="one seed"
            )
        label_axis(axes.xaxis, measure)
    optima = shown["optimum"].dropna().unique() if "optimum" in shown else []
    for optimum in optima:
        legend.append(panels[0].axvline(optimum, color="black", linewidth=0.8, label="perfect play"))
    figure.legend(handles=legend, loc="outside upper right", ncols=3, frameon=False)
    return figure


@house_style()
def plot_top_tiles(ranking: pd.DataFrame) -> Figure:
    """Draw, for each configuration, the percentage of its games that ended with each top tile.

    Args:
        ranking: The table of `statistics.rank`. Its first 30 rows are drawn.

    Returns:
        A matplotlib Figure.

    Example:
        >>> from td2048.analysis import plots, statistics
        >>> runs = td2048.sweep({"alpha": [0.1, 0.01], "seed": range(3)}, pattern="2x4", episodes=300)
        >>> figure = plots.plot_top_tiles(statistics.rank(runs))
    """
    win_columns = shown_win_columns(ranking)
    shown = ranking.dropna(subset=win_columns).head(MOST_ROWS)
    figure, (axes,) = _rows_figure(list(shown["configuration"]))
    # All games reach less than the first tile, and none more than the last.
    reached = np.pad(shown[win_columns].to_numpy(), ((0, 0), (1, 1)), constant_values=((0, 0), (1, 0)))
    ended = -np.diff(reached)
    tiles = [f"{tile_of(win_columns[0]) // 2} or less", *map(str, map(tile_of, win_columns))]
    used = np.flatnonzero(ended.max(axis=0) > 0)
    for shade, tile in zip(np.linspace(1, 0, len(used)), used, strict=True):
        fractions, colour = ended[:, tile], mpl.colormaps["cividis"](shade)
        bars = axes.barh(
            range(len(shown)), fractions, left=1 - reached[:, tile], color=colour, label=tiles[tile]
        )
        texts = [f"{fraction:.0%}" if fraction >= 0.06 else "" for fraction in fractions]
        axes.bar_label(
            bars, texts, label_type="center", fontsize=8, color="black" if shade > 0.55 else "white"
        )
    axes.set(xlim=(0, 1), xlabel="Games, by their top tile")
    axes.xaxis.set_major_formatter(mpl.ticker.PercentFormatter(1))
    axes.grid(False)
    figure.legend(loc="outside upper right", ncols=8, frameon=False)
    return figure


def _levels(ranking: pd.DataFrame, key: str) -> pd.Categorical:
    """A key's values as categories, so that no axis shows a value that was never run."""
    values = [row[key] for row in rows_of(ranking[[key]])]
    ordered = sorted(set(values), key=in_order)
    texts = {value: format_value(value) for value in ordered}
    return pd.Categorical([texts[value] for value in values], list(dict.fromkeys(texts.values())))


def _tick(axis: Any, names: Sequence[str], offset: float = 0, room: int = 40) -> None:
    """Label the categories along an axis. They are slanted if their letters are more than `room`."""
    step = math.ceil(len(names) / 20)
    texts = [name if len(name) <= 24 else f"...{name[-21:]}" for name in names[::step]]
    slanted = axis.axis_name == "x" and sum(len(text) + 1 for text in texts) > room
    style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {"rotation": 0}
    axis.set_ticks(np.arange(0, len(names), step) + offset, texts, **style)


@house_style()
def plot_effects(ranking: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """Draw the mean score against each of some keys: a dot for each configuration, and a bar at their mean.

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
    columns, styles = min(len(keys), 3), Styles(ranking)
    own = [styles.of[name] for name in ranking["configuration"]]
    rows = math.ceil(len(keys) / columns)
    figure, grid = new_figure(3.2 * rows, rows, columns, sharey=True)
    for axes, key in itertools.zip_longest(grid.flat, keys):
        if key is None:
            axes.set_axis_off()
            continue
        levels = _levels(ranking, key)
        alike = ranking["mean_score"].where(ranking.index.isin(balanced(ranking, [key]).index))
        means = alike.groupby(levels.codes).mean()
        if len(keys) == 1:
            bounds = ranking["mean_score_low"], ranking["mean_score_high"]
            axes.vlines(levels.codes, *bounds, colors=[style["color"] for style in own])
        elif means.count() > 1:
            axes.hlines(means, means.index - 0.35, means.index + 0.35, color="black", lw=1.5)
        # Dots of one value stand side by side, always in the same order.
        alike_dots = ranking["configuration"].groupby(levels.codes)
        offsets = 0.5 * ((alike_dots.rank() - 0.5) / alike_dots.transform("size") - 0.5)
        for x, score, style in zip(levels.codes + offsets, ranking["mean_score"], own, strict=True):
            _dot(axes, x, score, style)
        _tick(axes.xaxis, list(levels.categories), room=100 // columns)
        axes.set(xlabel=key, xlim=(-0.5, len(means) - 0.5))
    for axes in grid[:, 0]:
        label_axis(axes.yaxis, "mean_score")
    if len(keys) > 1:
        add_legend(
            figure, [[(style | {"linestyle": ""}, text) for style, text in group] for group in styles.legends]
        )
    return figure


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
    alike = ranking["mean_score"].where(ranking.index.isin(balanced(ranking, [down, across]).index))
    table = alike.groupby(levels, observed=False).mean().unstack()
    figure, ((axes,),) = new_figure(1.3 + 0.4 * min(len(table), 15))
    has_room_for_numbers = len(table) <= 20 and len(table.columns) <= 12
    bar = {"label": "Mean score", "format": mpl.ticker.EngFormatter(sep="")}
    sns.heatmap(
        table,
        annot=has_room_for_numbers,
        fmt=",.0f",
        cmap="cividis",
        cbar_kws=bar,
        xticklabels=False,
        yticklabels=False,
        ax=axes,
    )
    _tick(axes.xaxis, list(table.columns), 0.5, room=80)
    _tick(axes.yaxis, list(table.index), 0.5)
    axes.set(xlabel=across, ylabel=down)
    axes.grid(False)
    return figure
