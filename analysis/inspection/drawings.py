"""The figures of an inspection. Each takes one of the DataFrames of `numbers.py`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.figures.canvas import COLOURS, Figure, house_style, layout, mpl, new_figure, wrapped
from td2048.analysis.figures.legends import add_legend
from td2048.analysis.figures.styles import distinct_styles
from td2048.engine.network.tuples import Size

FEWEST_GAMES = 20  # What fewer games earned is mostly luck.

_EMPTY = "#E6E6E6"
_MOST_PANELS_IN_A_ROW = 3

Cell = tuple[str, Any]  # Its text and its colour.


def _mark_tile_sums(axes: Any, largest: float) -> None:
    """Put the ticks at multiples of a tile, since games end just before a large tile is made."""
    step = 2 ** math.ceil(math.log2(max(largest, 8) / (8 if axes.get_gridspec().ncols < 3 else 4)))
    axes.xaxis.set_major_locator(mpl.ticker.MultipleLocator(step))
    axes.set(xlabel="Sum of the tiles", xlim=(0, largest))


def _panel_for_each(players: Sequence[str], height: float, **sharing: Any) -> tuple[Figure, dict[str, Any]]:
    rows = math.ceil(len(players) / _MOST_PANELS_IN_A_ROW)
    columns = math.ceil(len(players) / rows)
    figure, grid = new_figure(height * rows, rows, columns, **sharing)
    for unused in grid.flat[len(players) :]:
        unused.set_axis_off()
    for player, axes in zip(players, grid.flat, strict=False):
        axes.set_title(wrapped(player, int(0.8 * layout().letters) // columns), fontsize="medium")
    return figure, dict(zip(players, grid.flat, strict=False))


@house_style()
def plot_survival(survival: pd.DataFrame) -> Figure:
    """The fraction of games that reach each sum of tiles."""
    figure, ((axes,),) = new_figure(3.6)
    players = dict(list(survival.groupby("player", sort=False)))
    styles = [style | {"marker": ""} for style in distinct_styles(len(players))]
    for own, style in zip(players.values(), styles, strict=True):
        axes.plot(own["tile_sum"], own["alive"], lw=1.8, **style)
    _mark_tile_sums(axes, survival["tile_sum"].max())
    axes.set(ylabel="Games that get so far", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(mpl.ticker.PercentFormatter(1))
    add_legend(figure, [list(zip(styles, players, strict=True))])
    return figure


@house_style()
def plot_calibration(calibration: pd.DataFrame) -> Figure:
    """What each player predicts and what it earns, with the gap between the two shaded."""
    figure, panels = _panel_for_each(calibration["player"].unique().tolist(), 3.3)
    predicted, earned = {"color": COLOURS[1], "linestyle": "--"}, {"color": COLOURS[0]}
    for player, axes in panels.items():
        own = calibration[calibration["player"] == player]
        width = own["tile_sum"].diff().min() if len(own) > 1 else 2
        own = own[own["games"] >= min(FEWEST_GAMES, own["games"].max())]
        middles = own["tile_sum"] + (width - 2) / 2
        axes.fill_between(middles, own["predicted"], own["earned"], color=COLOURS[1], alpha=0.15, lw=0)
        axes.plot(middles, own["earned"], **earned)
        axes.plot(middles, own["predicted"], **predicted)
        _mark_tile_sums(axes, own["tile_sum"].max() + width)
        axes.set_ylim(bottom=min(own["predicted"].min(), own["earned"].min(), 0))
        axes.yaxis.set_major_formatter(mpl.ticker.EngFormatter(sep=""))
        axes.set_ylabel("Points still to come")
    add_legend(figure, [[(predicted, "predicted by the network"), (earned, "earned in fact")]])
    return figure


@house_style()
def plot_tuple_parts(tuples: pd.DataFrame) -> Figure:
    """For each table, how many moves it decides, and how much of it training has used."""
    players = dict(list(tuples.groupby("player", sort=False)))
    figure, ((left, right),) = new_figure(0.9 + 0.22 * len(tuples), 1, 2, sharey=True)
    colours = {
        player: style["color"] for player, style in zip(players, distinct_styles(len(players)), strict=True)
    }
    places = np.arange(len(tuples))
    for axes, shares, title in (
        (left, 1 - tuples["agreement"], "Moves that change without the table"),
        (right, tuples["visited"], "Weights that training moved"),
    ):
        bars = axes.barh(places, shares, color=tuples["player"].map(colours).tolist())
        axes.bar_label(bars, [f"{share:.1%}" for share in shares], padding=3, fontsize="small")
        axes.set(xlabel=title, xlim=(0, 1.15 * max(shares.max(), 0.01)))
        axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
        axes.grid(False, axis="y")
    left.set_yticks(places, tuples["tuple"].tolist(), family="monospace")
    left.set_ylim(len(tuples) - 0.4, -0.6)
    add_legend(figure, [[({"color": colour, "linewidth": 6}, player) for player, colour in colours.items()]])
    return figure


@house_style()
def plot_final_boards(final_boards: pd.DataFrame, size: Size) -> Figure:
    """Each player's typical final boards."""

    def cell(tile: int) -> Cell:
        return (str(tile), mpl.colormaps["YlOrBr"](math.log2(tile) / 16)) if tile else ("", _EMPTY)

    boards = [list(map(cell, np.ravel(board).tolist())) for board in final_boards["board"]]
    captions = [f"{percentile}% end by here" for percentile in final_boards["percentile"]]
    return _rows_of_boards(final_boards["player"].tolist(), boards, captions, size)


@house_style()
def plot_largest_tiles(largest_tiles: pd.DataFrame, size: Size) -> Figure:
    """The most common places of each player's three largest tiles."""
    ranks = [("1st", "#08519C"), ("2nd", "#4292C6"), ("3rd", "#9ECAE1")]
    boards = [
        [
            ranks[cells.index(f"{cell:x}")] if f"{cell:x}" in cells else ("", _EMPTY)
            for cell in range(math.prod(size))
        ]
        for cells in largest_tiles["cells"]
    ]
    captions = [f"{share:.0%} of boards" for share in largest_tiles["share"]]
    return _rows_of_boards(largest_tiles["player"].tolist(), boards, captions, size)


def _rows_of_boards(players: list[str], boards: list[list[Cell]], captions: list[str], size: Size) -> Figure:
    """Draw each board with its caption, in the row of its player. Lengths here are in cells."""
    rows, columns = size
    names = list(dict.fromkeys(players))
    pitch, row_height = 4.6, rows + 1.7
    width, height = 5 * pitch, row_height * len(names)
    figure, ((axes,),) = new_figure(0.1 + layout().inches * height / width)
    for row, name in enumerate(names):
        axes.text(0, row * row_height + 0.6, wrapped(name, 100), fontweight="bold")
    for place, (player, board, caption) in enumerate(zip(players, boards, captions, strict=True)):
        left, top = pitch * (place - players.index(player)), row_height * names.index(player) + 0.8
        axes.text(left + columns / 2, top + rows + 0.1, caption, ha="center", va="top", fontsize="small")
        for number, (text, colour) in enumerate(board):
            x, y = left + number % columns, top + number // columns
            axes.add_patch(mpl.patches.Rectangle((x, y), 0.94, 0.94, facecolor=colour, linewidth=0))
            ink = "white" if sum(mpl.colors.to_rgb(colour)) < 1.65 else "black"
            axes.text(x + 0.47, y + 0.5, text, ha="center", va="center", fontsize="x-small", color=ink)
    axes.set(xlim=(0, width), ylim=(height, 0), aspect="equal")
    axes.set_axis_off()
    return figure
