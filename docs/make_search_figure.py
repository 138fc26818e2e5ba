"""Draw docs/search_times.png, the score of `recipe=best` against its time for a move, from docs/search_times.csv.

python docs/make_search_figure.py
"""

from pathlib import Path
from typing import Any

import pandas as pd

from td2048.analysis.figures.canvas import COLOURS, house_style, label_axis, new_figure
from td2048.config.measures import SCORE

DOCS = Path(__file__).parent
MARKED_DEPTHS = (1, 3, 6)  # A line for each depth would crowd the figure.


def draw_timed(axes: Any, name: str, tests: pd.DataFrame, colour: str) -> None:
    axes.errorbar(
        tests["milliseconds"], tests["score"], tests["interval"], marker="o", color=colour, label=name
    )
    for _, test in tests.dropna(subset="depth").iterrows():
        place = test["milliseconds"], test["score"]
        axes.annotate(f"{test['depth']:.0f}", place, (-10, 6), textcoords="offset points", color=colour)


def draw_untimed(axes: Any, name: str, tests: pd.DataFrame, colour: str) -> None:
    """A player whose times were not published is drawn as level lines."""
    for _, test in tests[tests["depth"].isin(MARKED_DEPTHS)].iterrows():
        line = axes.axhline(test["score"], color=colour, linestyle="--", linewidth=1)
        text = f"depth {test['depth']:.0f}"
        axes.annotate(text, (0, 1), (4, 3), xycoords=line, textcoords="offset points", color=colour)
    line.set_label(name)


@house_style()
def main() -> None:
    figure, [[axes]] = new_figure(4.8)
    players = pd.read_csv(DOCS / "search_times.csv").groupby("player", sort=False)
    for (name, tests), colour in zip(players, COLOURS, strict=False):
        draw = draw_timed if tests["milliseconds"].notna().all() else draw_untimed
        draw(axes, str(name), tests, colour)
    axes.set(xscale="log", xlabel="Milliseconds a move")
    axes.xaxis.set_major_formatter("{x:g}")
    label_axis(axes.yaxis, SCORE)
    axes.legend(loc="lower right")
    figure.savefig(DOCS / "search_times.png", dpi=100)


if __name__ == "__main__":
    main()
