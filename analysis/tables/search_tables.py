"""The rungs of `td2048 select` and of `trials`, for a report. A rung is one comparison of the remaining candidates."""

from collections.abc import Callable, Sequence

import pandas as pd

from td2048.analysis.tables.table import Table
from td2048.config.labels import label
from td2048.config.measures import SCORE, measure_in_words, value_as_text
from td2048.deciding.halving import RUNG_LENGTHS
from td2048.storage.manifest import Rung, TrialRecord


def rungs_table(rungs: Sequence[Rung], measure: str) -> Table:
    """A row for each shape in each round, best first, with its score in each rung that it reached."""
    rounds: dict[int, list[Rung]] = {}
    for rung in rungs:
        rounds.setdefault(rung["round"], []).append(rung)
    longest = max(rounds.values(), key=len)
    rows = []
    for number, its_rungs in rounds.items():
        best_first = dict.fromkeys(shape for rung in reversed(its_rungs) for shape in rung["scores"])
        for shape in best_first:
            scores = [
                value_as_text(rung["scores"][shape], measure) for rung in its_rungs if shape in rung["scores"]
            ]
            rows.append([str(number), shape, *scores, *[""] * (len(longest) - len(scores))])
    header = ["round", "shape", *(f"{rung['games']:,} games" for rung in longest)]
    trials = [
        (rung["round"], shape, rung["games"], score)
        for rung in rungs
        for shape, score in rung["scores"].items()
    ]
    numbers = pd.DataFrame(trials, columns=["round", "shape", "games", measure])
    return Table(
        header,
        rows,
        numbers,
        f"Each shape's {measure_in_words(measure)} in a test after so many training games.",
    )


def trials_table(trials: Sequence[TrialRecord], measure: str, rename: Callable[[str], str]) -> Table:
    """A row for each trial, with its result in each rung that it reached. Those that got furthest come first."""
    rows, numbers = [], []
    for trial in sorted(trials, key=lambda trial: (-len(trial["results"]), -trial["results"][-1])):
        name = rename(f"{trial['side']} {label(trial['keys'].items())}".strip())
        results = [*trial["results"], *[None] * (len(RUNG_LENGTHS) - len(trial["results"]))]
        rows.append([name, *(value_as_text(result, measure) for result in results), trial.get("recipe", "")])
        by_rung = {f"{measure}_{rung}": result for rung, result in enumerate(results, 1)}
        numbers.append({"configuration": name, **trial["keys"], **by_rung, "saved_as": trial.get("recipe")})
    caption = (
        f"Each trial's {measure_in_words(measure)} on one seed, after each length that it was trained for."
    )
    return Table(["trial", *RUNG_LENGTHS, "saved as"], rows, pd.DataFrame(numbers), caption)


def round_drawings(rungs: Sequence[Rung], measure: str) -> dict[int, dict[str, list[str]]]:
    """For each round, what `plot_tuples` is to draw: the shapes, grouped by the last rung that they reached."""
    rounds: dict[int, dict[str, list[str]]] = {rung["round"]: {} for rung in rungs}
    shown = set()
    for rung in reversed(rungs):
        groups = rounds[rung["round"]]
        title = f"{'Dropped' if groups else 'In the lead'} after {rung['games']:,} games"
        for shape, score in rung["scores"].items():
            if (rung["round"], shape) not in shown:
                shown.add((rung["round"], shape))
                result = f"{score / 1000:.1f}k" if measure == SCORE else f"{score:.0%}"
                groups.setdefault(title, []).append(f"{shape} {result}")
    return rounds
