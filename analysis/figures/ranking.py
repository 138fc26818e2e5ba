"""The figures that have a row for each configuration: its measure, and its top tiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.figures.canvas import Figure, house_style, label_axis, layout, mpl, new_figure, wrapped
from td2048.analysis.figures.styles import Styles
from td2048.analysis.reading.tiles import measures_to_draw, shown_win_columns
from td2048.config.measures import SCORE, tile_of
from td2048.deciding.configurations import label_of
from td2048.deciding.samples import Samples

MOST_ROWS = 30
_AROUND_ROWS = 1.1  # Inches, for the legend and the axis.


def rows_figure(
    names: Sequence[str], columns: int = 1, around: float = _AROUND_ROWS, least_row: float = 0
) -> tuple[Figure, Any, int]:
    """A figure with a row for as many of the names as fit, its panels, and the number of its rows."""
    labels = [wrapped(name, min(48, layout().letters // 2 - 4)) for name in names[:MOST_ROWS]]
    lines = 1 + max(label.count("\n") for label in labels)
    row_height = max(0.12 + 0.017 * layout().font_size * lines, least_row)
    count = int(min(len(labels), (layout().tallest - around) / row_height))
    figure, (panels,) = new_figure(around + count * row_height, 1, columns, sharey=True)
    panels[0].set_yticks(range(count), labels[:count])
    panels[0].set_ylim(count - 0.5, -0.5)
    if count < len(names):
        panels[0].set_ylabel(f"The best {count} of {len(names)}")
    return figure, panels, count


def _dot(axes: Any, x: float, y: float, style: dict[str, Any]) -> None:
    axes.plot(x, y, marker=style["marker"], color=style["color"], markersize=5, linestyle="")


@house_style()
def draw_ranking(ranking: pd.DataFrame, of_each: Samples) -> Figure:
    """The figure of `plots.plot_ranking`, given the samples of each configuration."""
    measures = measures_to_draw(ranking, layout().measure)[: layout().most_panels]
    figure, panels, count = rows_figure(list(ranking["configuration"]), len(measures))
    shown = ranking.head(count)
    styles = Styles(ranking)
    samples = {label_of(own): seeds for own, seeds in of_each.items()}
    seeds = [
        (at + 0.3, seed) for at, name in enumerate(shown["configuration"]) for seed in samples.get(name, ())
    ]
    own = [styles.of[name] for name in shown["configuration"]]
    legend = [
        mpl.lines.Line2D([], [], color="#444444", marker="o", markersize=5, label="mean and 95% interval")
    ]
    for axes, measure in zip(panels, measures, strict=True):
        bounds = shown[f"{measure}_low"], shown[f"{measure}_high"]
        axes.hlines(range(len(shown)), *bounds, colors=[style["color"] for style in own], linewidth=2)
        for at, (mean, style) in enumerate(zip(shown[measure], own, strict=True)):
            _dot(axes, mean, at, style)
        if shown["seeds"].max() > 1:
            marks = [seed.means[measure] for _, seed in seeds], [height for height, _ in seeds]
            legend[1:] = axes.plot(*marks, "|", color="#444444", markersize=5, label="one seed")
        label_axis(axes.xaxis, measure)
        axes.locator_params("x", nbins=4 if layout().is_column else 6)
    optima = shown["optimum"].dropna().unique() if "optimum" in shown and measures[0] == SCORE else []
    for optimum in optima:
        legend.append(panels[0].axvline(optimum, color="black", linewidth=0.8, label="perfect play"))
    figure.legend(
        handles=legend, loc="outside upper right", ncols=min(layout().most_panels + 1, 3), frameon=False
    )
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
    known = ranking.dropna(subset=win_columns)
    figure, (axes,), count = rows_figure(list(known["configuration"]))
    shown = known.head(count)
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
        texts = [f"{fraction:.0%}" if fraction * layout().letters >= 7.5 else "" for fraction in fractions]
        axes.bar_label(
            bars, texts, label_type="center", fontsize="small", color="black" if shade > 0.55 else "white"
        )
    axes.set(xlim=(0, 1), xlabel="Games, by their top tile")
    axes.xaxis.set_major_formatter(mpl.ticker.PercentFormatter(1))
    axes.grid(False)
    figure.legend(
        loc="outside upper right",
        ncols=min(layout().letters // 12, 8),
        frameon=False,
        handlelength=1,
        columnspacing=1,
    )
    return figure
