"""The figure of the measure against memory and against training time."""

import pandas as pd

from td2048.analysis.comparing.estimates import COSTS, unbeaten
from td2048.analysis.figures.canvas import Figure, house_style, label_axis, layout, mpl, new_figure
from td2048.analysis.figures.legends import add_legend
from td2048.analysis.figures.styles import RING, styles_in_one_panel
from td2048.units import size

_WIDE_RANGE = 20  # Costs that differ by more than this factor get a logarithmic axis.


@house_style()
def plot_costs(costs: pd.DataFrame) -> Figure:
    """Draw the table of `costs_of`, with a ring around each configuration that no other beats on both axes."""
    measure, styles = layout().measure, styles_in_one_panel(costs)
    rows, columns = (2, 1) if layout().is_column else (1, 2)
    figure, panels = new_figure(layout().height(3.4) * rows, rows, columns, sharey=True)
    for axes, cost in zip(panels.flat, COSTS, strict=True):
        known = costs.dropna(subset=cost)
        for _, row in known.iterrows():
            style = styles.of[row["configuration"]] | {"linestyle": ""}
            axes.vlines(
                row[cost], row[f"{measure}_low"], row[f"{measure}_high"], colors=[style["color"]], linewidth=1
            )
            axes.plot(row[cost], row[measure], markersize=5, **style)
        best = known[unbeaten(known[cost], known[measure])]
        axes.plot(best[cost], best[measure], **RING)
        if known[cost].max() > _WIDE_RANGE * known[cost].min():
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(mpl.ticker.NullLocator())
        else:
            axes.set_xlim(0, 1.1 * known[cost].max() if len(known) else 1)
            axes.xaxis.set_major_locator(mpl.ticker.MaxNLocator(4))
        is_memory = cost == "memory_bytes"
        axes.xaxis.set_major_formatter(
            (lambda count, _: size(count) if count else "0") if is_memory else "{x:g}"
        )
        axes.set_xlabel("Memory of the tables" if is_memory else "Training time (s)")
        axes.margins(y=0.1)
    for axes in panels[:, 0]:
        label_axis(axes.yaxis, measure)
    dots = [[(style | {"linestyle": ""}, text) for style, text in group] for group in styles.legends]
    add_legend(figure, [*dots, [(RING, "not beaten")]])
    return figure
