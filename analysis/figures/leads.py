"""The figure of each difference from a baseline, over training."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from td2048.analysis.comparing.leads import Point
from td2048.analysis.figures.canvas import Figure, house_style, layout, mpl, new_figure
from td2048.analysis.figures.legends import add_legend
from td2048.analysis.figures.styles import styles_in_one_panel
from td2048.config.measures import SCORE, tile_of

_MOST_BANDS = 4


class Lead(NamedTuple):
    """One configuration's differences from its baseline."""

    in_training: Sequence[Point]
    in_tests: Sequence[Point]


def _columns(points: Sequence[Point]) -> Any:
    """The places, means, lows and highs. A score's difference is a fraction of the baseline's."""
    is_score = layout().measure == SCORE
    rows = [
        [place, *np.divide(found.interval, found.baseline_mean or np.nan if is_score else 1)]
        for place, found in points
    ]
    return np.array(rows, float).reshape(-1, 4).T


@house_style()
def plot_leads(leads: Mapping[str, Lead], settings: pd.DataFrame, unit: str) -> Figure:
    """Draw leads over the `unit`, games or moves. `settings` has their keys, and those of the baselines."""
    styles, measure = styles_in_one_panel(settings), layout().measure
    figure, ((axes,),) = new_figure(layout().height(3.9))
    lengths = sorted({point.place for lead in leads.values() for point in lead.in_tests})
    for number, (name, lead) in enumerate(leads.items()):
        style = styles.of[name]
        places, means, lows, highs = _columns(lead.in_training)
        axes.plot(places, means, linewidth=1.4, **style | {"marker": ""})
        if len(leads) <= _MOST_BANDS:
            axes.fill_between(places, lows, highs, color=style["color"], alpha=0.15, linewidth=0)
        places, means, lows, highs = _columns(lead.in_tests)
        # The intervals of one length stand side by side, or they would hide each other.
        places = places * (1 + 0.015 * len(lengths) * (number - (len(leads) - 1) / 2))
        axes.vlines(places, lows, highs, colors=[style["color"]], linewidth=1.4)
        axes.plot(places, means, markersize=5, markeredgecolor="white", **style | {"linestyle": ""})
    for baseline in sorted(styles.of.keys() - leads.keys()):
        axes.axhline(0, linewidth=1.4, **styles.of[baseline] | {"marker": ""})
    if len(lengths) > 1:
        axes.set_xscale("log")
        axes.set_xticks(lengths)
        axes.xaxis.set_minor_locator(mpl.ticker.NullLocator())
    else:
        axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(mpl.ticker.EngFormatter(sep=""))
    axes.yaxis.set_major_formatter(
        lambda lead, _: f"{round(100 * lead, 6):g}{'%' if measure == SCORE else ''}"
    )
    what = "Lead in mean score" if measure == SCORE else f"Lead at {tile_of(measure)}, in points"
    axes.set(xlabel=f"Training {unit}", ylabel=what)
    kinds = [
        ({"color": "grey"}, "training games"),
        ({"color": "grey", "marker": "o", "linestyle": ""}, "tests"),
    ]
    lines = [[(style | {"marker": ""}, text) for style, text in group] for group in styles.legends]
    add_legend(figure, [*lines, kinds])
    return figure
