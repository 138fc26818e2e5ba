"""Figures. Each takes estimates from `statistics`, so it shows the same numbers as the tables."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.configurations import comparable, labelled, records
from td2048.analysis.figures.canvas import (
    COLOURS,
    WIDTH,
    Figure,
    mpl,
    new_figure,
    scale,
    sns,
    style,
    wrapped,
)
from td2048.analysis.figures.curves import add_legend, plot_curves
from td2048.analysis.figures.styles import Looks, in_order
from td2048.analysis.tiles import shown_rates, tile_of, win_rate
from td2048.config.parsers import board_size
from td2048.config.schema import spelled
from td2048.config.tuple_notation import WRITTEN_TUPLE

__all__ = ["plot_curves", "plot_effects", "plot_heat_map", "plot_ranking", "plot_top_tiles", "plot_tuples"]

MOST_ROWS = 30


def _rows_figure(names: Sequence[str], columns: int = 1) -> tuple[Figure, Any]:
    labels = list(map(wrapped, names))
    lines = 1 + max(label.count("\n") for label in labels)
    figure, (panels,) = new_figure(1.1 + len(names) * (0.12 + 0.17 * lines), 1, columns, sharey=True)
    panels[0].set_yticks(range(len(names)), labels)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    return figure, panels


def _dot(axes: Any, x: float, y: float, look: dict[str, Any]) -> None:
    axes.plot(x, y, marker=look["marker"], color=look["color"], markersize=5, linestyle="")


@style()
def plot_ranking(ranking: pd.DataFrame, runs: pd.DataFrame) -> Figure:
    """Means with their intervals, and a point for each seed."""
    shown, looks, runs = ranking.head(MOST_ROWS), Looks(ranking), labelled(runs)
    figure, panels = _rows_figure(list(shown["configuration"]), 2)
    row = runs["configuration"].map({name: at for at, name in enumerate(shown["configuration"])})
    own = [looks.of[name] for name in shown["configuration"]]
    keys = [
        mpl.lines.Line2D([], [], color="#444444", marker="o", markersize=5, label="mean and 95% interval")
    ]
    for axes, measure in zip(panels, ("mean_score", win_rate(ranking)), strict=True):
        bounds = shown[f"{measure}_low"], shown[f"{measure}_high"]
        axes.hlines(range(len(shown)), *bounds, colors=[look["color"] for look in own], linewidth=2)
        for at, (mean, look) in enumerate(zip(shown[measure], own, strict=True)):
            _dot(axes, mean, at, look)
        if shown["seeds"].max() > 1:
            keys[1:] = axes.plot(
                runs[measure], row + 0.3, "|", color="#444444", markersize=5, label="one seed"
            )
        scale(axes.xaxis, measure)
    for optimum in shown["optimum"].dropna().unique() if "optimum" in shown else []:
        keys.append(panels[0].axvline(optimum, color="black", linewidth=0.8, label="perfect play"))
    figure.legend(handles=keys, loc="outside upper right", ncols=3, frameon=False)
    return figure


@style()
def plot_top_tiles(ranking: pd.DataFrame) -> Figure:
    """The share of games that ended on each tile."""
    rates = shown_rates(ranking)
    shown = ranking.dropna(subset=rates).head(MOST_ROWS)
    figure, (axes,) = _rows_figure(list(shown["configuration"]))
    reached = np.pad(shown[rates].to_numpy(), ((0, 0), (1, 1)), constant_values=((0, 0), (1, 0)))
    ended = -np.diff(reached)
    tiles = [f"{tile_of(rates[0]) // 2} or less", *map(str, map(tile_of, rates))]
    used = np.flatnonzero(ended.max(axis=0) > 0)
    for shade, tile in zip(np.linspace(1, 0, len(used)), used, strict=True):
        shares, colour = ended[:, tile], mpl.colormaps["cividis"](shade)
        bars = axes.barh(
            range(len(shown)), shares, left=1 - reached[:, tile], color=colour, label=tiles[tile]
        )
        texts = [f"{share:.0%}" if share >= 0.06 else "" for share in shares]
        axes.bar_label(
            bars, texts, label_type="center", fontsize=8, color="black" if shade > 0.55 else "white"
        )
    axes.set(xlim=(0, 1), xlabel="Share of games, by top tile")
    axes.xaxis.set_major_formatter(mpl.ticker.PercentFormatter(1))
    axes.grid(False)
    figure.legend(loc="outside upper right", ncols=8, frameon=False)
    return figure


def _levels(ranking: pd.DataFrame, key: str) -> pd.Categorical:
    """A key's values as categories, so that no axis shows a value that was never run."""
    values = [row[key] for row in records(ranking[[key]])]
    ordered = sorted(set(values), key=in_order)
    texts = {value: spelled(value) for value in ordered}
    return pd.Categorical([texts[value] for value in values], list(dict.fromkeys(texts.values())))


def _tick(axis: Any, names: Sequence[str], offset: float = 0, room: int = 40) -> None:
    step = math.ceil(len(names) / 20)
    texts = [name if len(name) <= 24 else f"...{name[-21:]}" for name in names[::step]]
    slanted = axis.axis_name == "x" and sum(len(text) + 1 for text in texts) > room
    look = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {"rotation": 0}
    axis.set_ticks(np.arange(0, len(names), step) + offset, texts, **look)


@style()
def plot_effects(ranking: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """Mean score against each key: a dot for each configuration, and a bar at their mean."""
    columns, looks = min(len(keys), 3), Looks(ranking)
    own = [looks.of[name] for name in ranking["configuration"]]
    rows = math.ceil(len(keys) / columns)
    figure, grid = new_figure(3.2 * rows, rows, columns, sharey=True)
    for axes, key in itertools.zip_longest(grid.flat, keys):
        if key is None:
            axes.set_axis_off()
            continue
        levels = _levels(ranking, key)
        alike = ranking["mean_score"].where(ranking.index.isin(comparable(ranking, [key]).index))
        means = alike.groupby(levels.codes).mean()
        if len(keys) == 1:
            bounds = ranking["mean_score_low"], ranking["mean_score_high"]
            axes.vlines(levels.codes, *bounds, colors=[look["color"] for look in own])
        elif means.count() > 1:
            axes.hlines(means, means.index - 0.35, means.index + 0.35, color="black", lw=1.5)
        # Dots of one value stand side by side, always in the same order.
        alike_dots = ranking["configuration"].groupby(levels.codes)
        aside = 0.5 * ((alike_dots.rank() - 0.5) / alike_dots.transform("size") - 0.5)
        for x, score, look in zip(levels.codes + aside, ranking["mean_score"], own, strict=True):
            _dot(axes, x, score, look)
        _tick(axes.xaxis, list(levels.categories), room=100 // columns)
        axes.set(xlabel=key, xlim=(-0.5, len(means) - 0.5))
    for axes in grid[:, 0]:
        scale(axes.yaxis, "mean_score")
    if len(keys) > 1:
        add_legend(
            figure, [[(look | {"linestyle": ""}, text) for look, text in group] for group in looks.legends]
        )
    return figure


@style()
def plot_heat_map(ranking: pd.DataFrame, down: str, across: str) -> Figure:
    """Mean score over two keys, averaged over any others."""
    levels = [pd.Series(_levels(ranking, key), ranking.index) for key in (down, across)]
    alike = ranking["mean_score"].where(ranking.index.isin(comparable(ranking, [down, across]).index))
    table = alike.groupby(levels, observed=False).mean().unstack()
    figure, ((axes,),) = new_figure(1.3 + 0.4 * min(len(table), 15))
    roomy = len(table) <= 20 and len(table.columns) <= 12
    bar = {"label": "Mean score", "format": mpl.ticker.EngFormatter(sep="")}
    sns.heatmap(
        table,
        annot=roomy,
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


@style()
def plot_tuples(sets: Mapping[str, Sequence[str]], board: str = "4x4") -> Figure:
    """Each titled list of hex tuples, drawn on boards. A range of tiles and further words go into the caption."""
    (rows, columns), per_row, pitch = board_size(board), 10, 5
    ranged = any(":" in name or "@" in name for tuples in sets.values() for name in tuples)
    tall = rows + 1.6 + 0.8 * ranged
    heights = [2 + tall * math.ceil(len(tuples) / per_row) for tuples in sets.values()]
    figure, ((axes,),) = new_figure(0.2 + sum(heights) * WIDTH / (per_row * pitch))
    squares, colours, top = [], [], 0.0
    for (title, tuples), height in zip(sets.items(), heights, strict=True):
        axes.text(0, top + 1.1, title, fontweight="bold")
        for number, name in enumerate(tuples):
            left, upper = pitch * (number % per_row), top + 1.6 + tall * (number // per_row)
            found = WRITTEN_TUPLE.match(name)
            cells, view = (found[1].lower(), found[2]) if found else ("", None)
            caption = f"{cells}\n{view}" if view else name
            axes.text(
                left + columns / 2,
                upper + rows + 0.15,
                caption,
                ha="center",
                va="top",
                fontsize=8,
                family="monospace",
            )
            for cell in range(rows * columns):
                squares.append(
                    mpl.patches.Rectangle((left + cell % columns, upper + cell // columns), 0.9, 0.9)
                )
                colours.append(COLOURS[bool(view)] if f"{cell:x}" in cells else "#E6E6E6")
        top += height
    axes.add_collection(mpl.collections.PatchCollection(squares, facecolors=colours, linewidths=0))
    axes.set(xlim=(0, per_row * pitch), ylim=(top, 0), aspect="equal")
    axes.set_axis_off()
    return figure
