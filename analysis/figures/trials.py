"""The figure of a search: the measure against each key, with a point for each trial."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from td2048.analysis.figures.canvas import COLOURS, Figure, house_style, label_axis, layout, new_figure
from td2048.analysis.figures.effects import named_axis, numeric_axis
from td2048.analysis.figures.legends import add_legend
from td2048.analysis.figures.styles import RING, in_order
from td2048.analysis.reading.frames import is_number

_MOST_LISTED = 6  # So many numbers get a place each, as names do.
_SPREAD = 0.5  # How much of a named value's room its points take.


class Dot(NamedTuple):
    """One result of a trial with these keys. Those of a `series` share a colour."""

    keys: Mapping[str, Any]
    result: float
    series: str = ""
    is_winner: bool = False


@house_style()
def plot_trials(
    dots: Sequence[Dot], titles: Mapping[str, str], log_keys: Collection[str], title: str = ""
) -> Figure:
    """Draw a panel for each key, under its title in `titles`. Those in `log_keys` get a logarithmic axis."""
    columns = min(len(titles), 2 if len(titles) == 4 else 3, layout().most_panels)
    lines = math.ceil(len(titles) / columns)
    figure, grid = new_figure(max(layout().height(2.8), 1.9) * lines, lines, columns, sharey=True)
    styles = {
        series: {"color": colour, "marker": marker, "linestyle": "", "markersize": 4, "alpha": 0.8}
        for series, colour, marker in zip(
            dict.fromkeys(dot.series for dot in dots), COLOURS, "os^", strict=False
        )
    }
    for axes, key in itertools.zip_longest(grid.flat, titles):
        if key is None:
            axes.set_axis_off()
            continue
        placed = _placed(axes, key, [dot for dot in dots if key in dot.keys], key in log_keys)
        for series, style in styles.items():
            own = [(place, dot.result) for place, dot in placed if dot.series == series]
            axes.plot([place for place, _ in own], [result for _, result in own], **style)
        for place, dot in placed:
            if dot.is_winner:
                axes.plot(place, dot.result, **RING)
        axes.set_xlabel(titles[key])
        axes.margins(y=0.08)
    for axes in grid[:, 0]:
        label_axis(axes.yaxis, layout().measure)
    if title:
        grid[0, 0].set_title(layout().rename(title), fontsize=layout().font_size, loc="left")
    entries = [(style, series) for series, style in styles.items() if series]
    add_legend(figure, [[*entries, (RING, "winner" if entries else "the highest")]])
    return figure


def _placed(axes: Any, key: str, dots: Sequence[Dot], is_log: bool) -> list[tuple[float, Dot]]:
    """Set up a key's axis, and return each dot's place on it."""
    values = sorted({dot.keys[key] for dot in dots}, key=in_order)
    trials = {trial: number for number, trial in enumerate(dict.fromkeys(repr(dot.keys) for dot in dots))}
    is_short_list = len(values) <= min(len(trials) / 2, _MOST_LISTED)
    if all(map(is_number, values)) and not is_short_list:
        numeric_axis(axes, values, is_log)
        return [(dot.keys[key], dot) for dot in dots]
    named_axis(axes, key, values)
    # The dots of a trial stand above each other, and beside those of other trials.
    return [
        (values.index(dot.keys[key]) + _SPREAD * ((trials[repr(dot.keys)] + 0.5) / len(trials) - 0.5), dot)
        for dot in dots
    ]
