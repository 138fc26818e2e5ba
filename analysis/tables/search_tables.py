"""The rounds of `td2048 select`, for its report."""

from collections.abc import Sequence

import pandas as pd

from td2048.analysis.tables.table import Table
from td2048.storage.manifest import Heat


def heats_table(heats: Sequence[Heat]) -> Table:
    """A row for each shape in each round, best first, with its score in each heat that it reached."""
    trials = [(h["round"], shape, h["games"], score) for h in heats for shape, score in h["scores"].items()]
    rows: list[list[str]] = []
    rounds = [[heat for heat in heats if heat["round"] == n] for n in dict.fromkeys(t[0] for t in trials)]
    longest = max(rounds, key=len)
    for own in rounds:
        for shape in dict.fromkeys(shape for heat in reversed(own) for shape in heat["scores"]):
            scores = [f"{heat['scores'][shape]:,.0f}" for heat in own if shape in heat["scores"]]
            rows.append([str(own[0]["round"]), shape, *scores, *[""] * (len(longest) - len(scores))])
    header = ["round", "shape", *(f"{heat['games']:,} games" for heat in longest)]
    return Table(
        header,
        rows,
        pd.DataFrame(trials, columns=["round", "shape", "games", "mean_score"]),
        "Mean test scores after so many training games.",
    )


def round_drawings(heats: Sequence[Heat]) -> dict[int, dict[str, list[str]]]:
    """For each round, `plot_tuples`'s input: the shapes under the last heat that they reached, best first."""
    rounds: dict[int, dict[str, list[str]]] = {heat["round"]: {} for heat in heats}
    shown = set()
    for heat in reversed(heats):
        groups = rounds[heat["round"]]
        title = f"{'Dropped' if groups else 'In the lead'} after {heat['games']:,} games"
        for shape, score in heat["scores"].items():
            if (heat["round"], shape) not in shown:
                shown.add((heat["round"], shape))
                groups.setdefault(title, []).append(f"{shape} {score / 1000:.1f}k")
    return rounds
