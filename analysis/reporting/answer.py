"""The sentences with which a report opens: the answer to the question that its runs ask."""

import math

from td2048.analysis.comparing.comparison import Comparison
from td2048.analysis.differences import NO_INTERVAL, differences
from td2048.analysis.reading.frames import Row, rows_of
from td2048.deciding.sequential import EQUIVALENT, HIGHER, IDENTICAL, LOWER, OPEN, UNDECIDED
from td2048.units import counted

_MOST_SENTENCES = 3


def answer_of(comparison: Comparison) -> str:
    """The answer in a sentence, or in one for each of a few comparisons."""
    if not len(comparison.ranking):
        return "No run has finished."
    experiment, state = comparison.experiment, comparison.state
    if experiment and len(state.winners) < len(experiment.sides):
        return "There is no answer yet, because the tuning has not ended."
    has_verdicts = any(verdict.seeds for verdict in state.verdicts.values())
    if state.needed and not has_verdicts:
        return "There is no answer yet, because too few seeds have finished."
    asks_about_baseline = comparison.has_chosen_baseline and not comparison.only_sweep.rungs
    rows = (
        [row for row in rows_of(comparison.differences()) if row["baseline"]] if asks_about_baseline else []
    )
    if rows:
        text = _against_baselines(comparison, rows)
    elif comparison.is_race:
        text = _race(comparison)
    else:
        text = _best(comparison)
    if experiment and experiment.tune:
        for_each = " for each" if len(experiment.sides) > 1 else ""
        return f"With {' and '.join(experiment.tune)} tuned{for_each}, {text}"
    return text


def _seeds(comparison: Comparison, count: int) -> str:
    return counted(count, "fresh seed" if comparison.experiment and comparison.experiment.tune else "seed")


def _margin(comparison: Comparison) -> str:
    margin = comparison.experiment.margin if comparison.experiment else None
    return f"{100 * (margin or 0):g}%"


def _percent(row: Row, column: str, sign: str = "") -> str:
    """A difference as a percentage of the baseline's score, without the % sign."""
    percent = 100 * row[column] / row["baseline_score"]
    percent = percent if sign else abs(percent)
    return f"{percent:{sign}.1f}" if abs(percent) < 1 else f"{percent:{sign},.0f}"


def _names(comparison: Comparison, row: Row) -> tuple[str, str]:
    """What to call a configuration and its baseline. Keys that they share, or that were tuned, are left out."""
    ours, theirs = row["configuration"].split(), row["baseline"].split()
    tuned = comparison.experiment.tune if comparison.experiment else []

    def own(words: list[str], others: list[str]) -> str:
        kept = [word for word in words if word not in others and word.partition("=")[0] not in tuned]
        return " ".join(kept or words)

    return own(ours, theirs), own(theirs, ours)


def _sentence(comparison: Comparison, row: Row, names: tuple[str, str]) -> str:
    """One row of the differences in words."""
    name, baseline = names
    verdict, seeds = row["verdict"], _seeds(comparison, row["seeds"])
    if verdict == IDENTICAL:
        return f"{name} is identical to {baseline}: the two learn the very same weights."
    if verdict == OPEN and not row["seeds"]:
        return f"{name} has too few finished seeds yet to be compared with {baseline}."
    if verdict == NO_INTERVAL or not row["baseline_score"]:
        return f"{name} differs from {baseline} by {row['difference']:+,.0f} points."
    if verdict.startswith((HIGHER, LOWER)):
        better, near, far = ("better", "low", "high") if row["difference"] > 0 else ("worse", "high", "low")
        span = f"{_percent(row, near)} to {_percent(row, far)}%"
        size = f"{_percent(row, 'difference')}% {better} than {baseline} ({span})"
        if row["seeds"] == 1:
            return f"{name} is {size}. With one seed, that is about these networks, not their settings."
        return f"{name} is {size}, on {seeds}."

    span = f"the difference is {_percent(row, 'low', '+')} to {_percent(row, 'high', '+')}%"
    if row["high"] - row["low"] > 2 * row["baseline_score"]:
        span = "the interval is too wide to say anything"
    if verdict == EQUIVALENT:
        return f"{name} is within {_margin(comparison)} of {baseline}: {span}, on {seeds}."
    sentence = (
        f"{name} cannot be told from {baseline}{' yet' if verdict == OPEN else ''}: {span}, on {seeds}."
    )
    if verdict == UNDECIDED and math.isfinite(row["seeds_needed"]):
        return f"{sentence} About {row['seeds_needed']:,.0f} seeds would decide it."
    return sentence


def _against_baselines(comparison: Comparison, rows: list[Row]) -> str:
    def in_full(row: Row) -> tuple[str, str]:
        return row["configuration"], row["baseline"]

    names = [_names(comparison, row) for row in rows]
    if len({row["baseline"] for row in rows}) > 1:  # Short names would not say which pair is meant.
        names = list(map(in_full, rows))
    if len(rows) <= _MOST_SENTENCES:
        return " ".join(_sentence(comparison, row, own) for row, own in zip(rows, names, strict=True))
    better, worse = (sum(row["verdict"].startswith(word) for row in rows) for word in (HIGHER, LOWER))
    counts = (
        f"{len(rows)} configurations were compared with their baseline. Better: {better}. Worse: {worse}."
    )
    return f"{counts} Of all of them, this one does best: {_sentence(comparison, rows[0], names[0])}"


def _race(comparison: Comparison) -> str:
    state = comparison.state
    (row,) = (row for row in rows_of(comparison.ranking) if row["configuration"] == state.leader)
    score = f"a mean score of {row['mean_score']:,.0f} on {_seeds(comparison, row['seeds'])}"
    verdicts = [verdict.verdict for verdict in state.verdicts.values()]
    margin = _margin(comparison)
    if all(verdict == LOWER for verdict in verdicts):
        return f"{state.leader} is the best, with {score}."
    if unsettled := verdicts.count(OPEN) + verdicts.count(UNDECIDED):
        return f"{state.leader} leads with {score}, but {counted(unsettled, 'other')} may be over {margin} better."
    return f"{state.leader} leads with {score}, and no other is more than {margin} better."


def _best(comparison: Comparison) -> str:
    """The highest score, and whether its lead over the second is more than luck."""
    ranking = comparison.ranking
    if comparison.experiment:
        ranking = ranking[ranking["configuration"].isin(comparison.state.winners.values())]
    best, *others = rows_of(ranking)
    name, score = best["configuration"], f"{best['mean_score']:,.0f}"
    if not others:
        return f"{name} has a mean score of {score}, on {_seeds(comparison, best['seeds'])}."
    # The top two were picked by their scores, so the interval has to allow for every pair.
    pair = {name: [others[0]["configuration"]]}
    lead = rows_of(differences(comparison.scored, pair, "mean_score", math.comb(len(ranking), 2)))
    sentences = [_sentence(comparison, row, ("It", row["baseline"])) for row in lead]
    return " ".join([f"{name} has the highest mean score, {score}.", *sentences])
