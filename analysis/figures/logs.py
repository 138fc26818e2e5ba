"""The figure of logs beside the spread of our seeds."""

from collections.abc import Sequence

from td2048.analysis.comparing.logs import LogCheck
from td2048.analysis.figures.canvas import GREY, Figure, house_style, label_axis, layout, mpl, new_figure
from td2048.analysis.figures.legends import LegendEntry, add_legend
from td2048.analysis.figures.styles import distinct_styles
from td2048.config.measures import SCORE
from td2048.deciding.configurations import label_of

_MOST_IN_COLOUR = 7


@house_style()
def plot_logs(checks: Sequence[LogCheck]) -> Figure:
    """Draw each log as far as our runs go. Of many, only those that end outside the spread have colours and names."""
    figure, ((axes,),) = new_figure(layout().height(3.7))
    longest = {check.reference: check for check in sorted(checks, key=lambda check: check.last.episode)}
    for check in longest.values():
        _, lows, highs = zip(*(point.ours for point in check.points), strict=True)
        games = [point.episode for point in check.points]
        if games[1:]:
            axes.fill_between(games, lows, highs, color=GREY, alpha=0.6, linewidth=0)
        else:
            axes.vlines(games, lows, highs, colors=[GREY], linewidth=12)
    named = [check for check in checks if len(checks) <= _MOST_IN_COLOUR or check.leaves_at]
    styles = dict(zip((check.name for check in named), distinct_styles(len(named)), strict=True))
    for check in checks:
        style = styles.get(check.name, {"color": "#555555", "linewidth": 0.5})
        games, scores = [point.episode for point in check.points], [point.score for point in check.points]
        axes.plot(games, scores, **style | {"marker": "o" if len(games) < 8 else "", "markersize": 3})
    label_axis(axes.yaxis, SCORE)
    axes.xaxis.set_major_formatter(mpl.ticker.EngFormatter(sep=""))
    axes.set(xlabel="Training games", xlim=(0, None), ylim=(0, None))
    ours: list[LegendEntry] = [
        ({"color": GREY, "linewidth": 8}, f"seeds of {label_of(own)}") for own in longest
    ]
    others = len(checks) - len(named)
    ours += [({"color": "#555555", "linewidth": 0.5}, f"{others} logs within the spread")] * bool(others)
    add_legend(figure, [[(style | {"marker": ""}, name) for name, style in styles.items()], ours])
    return figure
