"""The figure of an ablation: each arm's difference from the baseline."""

import statistics
from collections.abc import Mapping

import numpy as np

from td2048.analysis.figures.canvas import Figure, house_style, layout, wrapped
from td2048.analysis.figures.legends import add_legend
from td2048.analysis.figures.ranking import rows_figure
from td2048.analysis.figures.styles import distinct_styles
from td2048.config.measures import SCORE, from_start, tile_of
from td2048.deciding.differences import Difference

MOST_SERIES = 4


def _in_percent(found: Difference) -> list[float]:
    """The difference and its bounds, in percent of the baseline's score, or in points of a rate."""
    whole = (found.baseline_mean or np.nan) if layout().measure == SCORE else 1
    return [100 * value / whole for value in found.interval]


@house_style()
def plot_differences(rows: Mapping[str, Mapping[str, Difference]], baseline: str) -> Figure:
    """Draw a row for each arm, with a dot for each setting of the other keys. The best arm is on top."""
    series = list(dict.fromkeys(name for of_arm in rows.values() for name in of_arm))
    styles = dict(zip(series, distinct_styles(len(series)), strict=True))
    arms = sorted(
        rows, key=lambda arm: -statistics.fmean(found.interval.mean for found in rows[arm].values())
    )
    figure, (axes,), count = rows_figure(arms, around=0.6, least_row=layout().height(0.2) * len(series))
    for place, arm in enumerate(arms[:count]):
        for name, found in rows[arm].items():
            mean, low, high = _in_percent(found)
            height = place + 0.7 * ((series.index(name) + 0.5) / len(series) - 0.5)
            axes.hlines(height, low, high, colors=[styles[name]["color"]], linewidth=1.6)
            axes.plot(mean, height, markersize=4.5, **styles[name] | {"linestyle": ""})
    axes.axvline(0, color="black", linewidth=0.8)
    is_score = layout().measure == SCORE
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:+g}{'%' if is_score else ''}" if value else "0")
    axes.locator_params("x", nbins=5)
    what = "Mean score" if is_score else f"Points of the rate of {tile_of(layout().measure)}"
    axes.set_xlabel(
        wrapped(f"{what}{from_start(layout().starts)} against {baseline}", int(0.65 * layout().letters))
    )
    if series[1:]:
        add_legend(figure, [[(styles[name] | {"linestyle": ""}, name) for name in series]])
    return figure
