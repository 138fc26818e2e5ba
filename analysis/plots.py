"""Figures. Each takes estimates from `statistics`, so it shows the same numbers as the tables."""

import contextlib
import itertools
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, PercentFormatter

from td2048.analysis.grouping import comparable, labelled, records
from td2048.analysis.loading import RATES
from td2048.config.schema import spelled

__all__ = ["plot_curves", "plot_effects", "plot_heat_map", "plot_ranking", "plot_top_tiles", "plot_tuples"]

MOST_ROWS = 30
MOST_CURVES = 8

# Okabe and Ito's colours, with dashes as a second cue.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C00"]
_DASHES = ["-", "--", "-.", ":"]
_GREY = "#C8C8C8"
_WIDTH = 9.5
_MEASURES = {"mean_score": "Mean score", "win_2048": "Win rate (2048)"}


@contextlib.contextmanager
def style() -> Iterator[None]:
    settings: Any = {
        "text.parse_math": False,
        "pdf.fonttype": 42,
        "font.size": 10,
        "grid.color": "#E6E6E6",
    }
    with sns.axes_style("whitegrid"), mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _figure(height: float, rows: int = 1, columns: int = 1, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def _wrapped(label: str, width: int = 48) -> str:
    return "\n".join(textwrap.wrap(label, width, max_lines=4, placeholder=" ..."))


def _scale(axis: Any, measure: str) -> None:
    axis.set_major_formatter(PercentFormatter(1) if measure in RATES else EngFormatter(sep=""))
    axis.set_label_text(_MEASURES[measure])


def _rows_figure(names: Sequence[str], columns: int = 1) -> tuple[Figure, Any]:
    labels = list(map(_wrapped, names))
    lines = 1 + max(label.count("\n") for label in labels)
    figure, (panels,) = _figure(1.1 + len(names) * (0.12 + 0.17 * lines), 1, columns, sharey=True)
    panels[0].set_yticks(range(len(names)), labels)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    return figure, panels


@style()
def plot_ranking(ranking: pd.DataFrame, runs: pd.DataFrame) -> Figure:
    """Means with their intervals, and a point for each seed."""
    shown = ranking.head(MOST_ROWS)
    figure, panels = _rows_figure(list(shown["configuration"]), 2)
    runs = labelled(runs)
    row = runs["configuration"].map({name: at for at, name in enumerate(shown["configuration"])})
    for axes, measure in zip(panels, _MEASURES, strict=True):
        rows = np.arange(len(shown))
        axes.hlines(rows, shown[f"{measure}_low"], shown[f"{measure}_high"], color=_COLOURS[0], linewidth=2)
        axes.plot(shown[measure], rows, "D", color=_COLOURS[0], markersize=5, label="mean and 95% interval")
        if shown["seeds"].max() > 1:
            axes.plot(
                runs[measure], row + 0.25, "|", color=_COLOURS[1], markersize=6, mew=1.5, label="one seed"
            )
        _scale(axes.xaxis, measure)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    return figure


def _draw_curve(
    axes: Any, band: pd.DataFrame, x: str, measure: str, look: dict[str, Any], marks: Sequence[int]
) -> None:
    axes.fill_between(
        band[x], band[f"{measure}_low"], band[f"{measure}_high"], color=look["color"], alpha=0.15, lw=0
    )
    axes.plot(band[x], band[measure], marker="o" if len(band) < 12 else "", markersize=3, lw=1.4, **look)
    within = [game for game in marks if game < band["episode"].max()]
    at = [np.interp(within, band["episode"], band[column]) for column in (x, measure)]
    axes.plot(*at, "v", color=look["color"], markeredgecolor="white", markersize=8)


@style()
def plot_curves(
    bands: pd.DataFrame,
    highlight: Sequence[str] | None = None,
    alpha_changes: Mapping[str, Sequence[int]] | None = None,
) -> Figure:
    """Score and win rate against games and time. Configurations beyond the first eight are grey."""
    curves = dict(list(bands.groupby("configuration", sort=False)))
    named = [name for name in (curves if highlight is None else highlight) if name in curves][:MOST_CURVES]
    looks: dict[str, dict[str, Any]] = {
        name: {"color": _COLOURS[n], "linestyle": _DASHES[n % 4]} for n, name in enumerate(named)
    }
    across = {"episode": "Training games", "seconds": "Training time (s)"}
    across = {x: title for x, title in across.items() if bands[x].notna().any()}
    others = [band for name, band in curves.items() if name not in looks]

    entries = [(Line2D([], [], **look), _wrapped(name, 46)) for name, look in looks.items()]
    entries += [(Line2D([], [], color=_GREY), f"{len(others)} others")] if others else []
    marks = {name: (alpha_changes or {}).get(name, []) for name in named}
    entries += (
        [(Line2D([], [], color="grey", marker="v", ls=""), "alpha changes")] if any(marks.values()) else []
    )
    legend_lines = sum(1 + text.count("\n") for _, text in entries) / 2
    figure, grid = _figure(6 + 0.2 * legend_lines, 2, len(across), sharex="col", sharey="row")
    for (row, measure), (column, x) in itertools.product(enumerate(_MEASURES), enumerate(across)):
        axes = grid[row, column]
        axes.add_collection(
            LineCollection([band[[x, measure]].to_numpy() for band in others], colors=_GREY, lw=0.6)
        )
        for name, look in looks.items():
            _draw_curve(axes, curves[name], x, measure, look, marks[name])
        _scale(axes.yaxis, measure)
        axes.xaxis.set_major_formatter(EngFormatter(sep="") if x == "episode" else "{x:g}")
        axes.set_xlabel(across[x])
        axes.label_outer()
    for axes in grid[0]:
        axes.set_xlim(left=0)
    grid[0, 0].set_ylim(0, min(grid[0, 0].get_ylim()[1], 1.25 * max(bands["mean_score"].max(), 1)))
    grid[1, 0].set_ylim(0, 1)
    figure.legend(
        *zip(*entries, strict=True), loc="outside upper center", ncols=2, frameon=False, handlelength=3
    )
    return figure


@style()
def plot_top_tiles(ranking: pd.DataFrame) -> Figure:
    """The share of games that ended on each tile."""
    shown = ranking.dropna(subset=RATES).head(MOST_ROWS)
    figure, (axes,) = _rows_figure(list(shown["configuration"]))
    reached = np.pad(shown[RATES].to_numpy(), ((0, 0), (1, 1)), constant_values=((0, 0), (1, 0)))
    ended = -np.diff(reached)
    tiles = ["512 or less", *(rate.removeprefix("win_") for rate in RATES)]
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
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False)
    figure.legend(loc="outside upper right", ncols=8, frameon=False)
    return figure


def _levels(ranking: pd.DataFrame, key: str) -> pd.Categorical:
    """A key's values as categories, so that no axis shows a value that was never run."""
    values = [row[key] for row in records(ranking[[key]])]
    ordered = sorted(set(values), key=lambda value: (value is not None, value))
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
    columns = min(len(keys), 3)
    rows = math.ceil(len(keys) / columns)
    figure, grid = _figure(3.2 * rows, rows, columns, sharey=True)
    for axes, key in itertools.zip_longest(grid.flat, keys):
        if key is None:
            axes.set_axis_off()
            continue
        levels = _levels(ranking, key)
        alike = ranking["mean_score"].where(ranking.index.isin(comparable(ranking, [key]).index))
        means = alike.groupby(levels.codes).mean()
        if len(keys) == 1:
            axes.vlines(
                levels.codes, ranking["mean_score_low"], ranking["mean_score_high"], color=_COLOURS[0]
            )
        elif means.count() > 1:
            axes.hlines(means, means.index - 0.3, means.index + 0.3, color=_COLOURS[1], lw=2)
        axes.plot(levels.codes, ranking["mean_score"], "o", color=_COLOURS[0], markersize=4, alpha=0.7)
        _tick(axes.xaxis, list(levels.categories), room=100 // columns)
        axes.set(xlabel=key, xlim=(-0.5, len(means) - 0.5))
    for axes in grid[:, 0]:
        _scale(axes.yaxis, "mean_score")
    return figure


@style()
def plot_heat_map(ranking: pd.DataFrame, down: str, across: str) -> Figure:
    """Mean score over two keys, averaged over any others."""
    levels = [pd.Series(_levels(ranking, key), ranking.index) for key in (down, across)]
    alike = ranking["mean_score"].where(ranking.index.isin(comparable(ranking, [down, across]).index))
    table = alike.groupby(levels, observed=False).mean().unstack()
    figure, ((axes,),) = _figure(1.3 + 0.4 * min(len(table), 15))
    roomy = len(table) <= 20 and len(table.columns) <= 12
    bar = {"label": "Mean score", "format": EngFormatter(sep="")}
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
def plot_tuples(sets: Mapping[str, Sequence[str]]) -> Figure:
    """Each titled list of hex tuples, drawn on boards. Words after a tuple go into its caption."""
    per_row, pitch = 10, 5
    heights = [2 + 5.6 * math.ceil(len(tuples) / per_row) for tuples in sets.values()]
    figure, ((axes,),) = _figure(0.2 + sum(heights) * _WIDTH / (per_row * pitch))
    squares, colours, top = [], [], 0.0
    for (title, tuples), height in zip(sets.items(), heights, strict=True):
        axes.text(0, top + 1.1, title, fontweight="bold")
        for number, name in enumerate(tuples):
            left, upper = pitch * (number % per_row), top + 1.6 + 5.6 * (number // per_row)
            axes.text(left + 2, upper + 4.9, name, ha="center", fontsize=8, family="monospace")
            for cell in range(16):
                squares.append(mpl.patches.Rectangle((left + cell % 4, upper + cell // 4), 0.9, 0.9))
                colours.append(_COLOURS[0] if f"{cell:x}" in name.split()[0] else "#E6E6E6")
        top += height
    axes.add_collection(mpl.collections.PatchCollection(squares, facecolors=colours, linewidths=0))
    axes.set(xlim=(0, per_row * pitch), ylim=(top, 0), aspect="equal")
    axes.set_axis_off()
    return figure
