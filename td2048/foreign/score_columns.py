"""What the columns of a table mean: which hold the scores, the count of games and the seed, and what a row stands for.

A game's score is always a multiple of 4, which tells single games from means. Each function raises ValueError
with the reason.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from td2048.foreign.log_checks import Place, require_scores
from td2048.foreign.log_curves import NUMBER_PATTERN, Hints, Log

Numbers = NDArray[Any]

NUMBER = re.compile(NUMBER_PATTERN)
# 12.345 and 12,345 may be thousands or a fraction.
UNCLEAR = re.compile(r"[1-9]\d{0,2}([., ]\d{3})+")
SCORE_HEADING = re.compile(r"(?!.*(max|best|min|std)).*(score|reward|return).*", re.IGNORECASE)

# The headings of a count of games, from the surest to the least sure.
_GAME_HEADING = re.compile(r"(num(ber)?|no\.?|n)?[ _]?(episode|game|ep)s?[ _]?(num(ber)?|no\.?|id|#)?", re.I)
_OTHER_COUNT_HEADING = re.compile(r"(epoch|iter(ation)?|count|n|#)s?|_?step|global_step", re.IGNORECASE)
_INDEX_HEADING = re.compile(r"index|unnamed.*|", re.IGNORECASE)
_SEED_HEADING = re.compile(r"(random[ _]?)?(seed|run)([ _]?(id|no\.?|num(ber)?|name))?", re.IGNORECASE)
_MOST_MEANS = 10**6


def parse_number(text: str, line: int) -> float:
    """The number in a cell of the file's `line`."""
    if UNCLEAR.fullmatch(text):
        raise ValueError(
            f"line {line}: {text[:40]!r} is not a score. Write it without a separator of thousands"
        )
    if not NUMBER.fullmatch(text):
        raise ValueError(f"line {line}: {text[:40]!r} is not a score. Write plain numbers")
    return float(text)


def compact(values: Any) -> Numbers:
    """The numbers as 32-bit integers if they all fit, which halves the memory of a long list."""
    numbers = np.asarray(values, float)
    return (
        numbers.astype(np.int32) if ((numbers == numbers.round()) & (abs(numbers) < 2**31)).all() else numbers
    )


def joined(parts: Any) -> Numbers:
    """Several arrays of numbers as one."""
    return np.concatenate([np.zeros(0, np.int32), *parts])


class Choice(NamedTuple):
    """The columns that have the scores, the count of games and the seeds, and what was assumed to choose them."""

    score: int
    counts: int | None
    seed: int | None
    assumptions: list[str]


def choose_columns(names: Sequence[str], cells_of: Callable[[int], Sequence[Any]], hints: Hints) -> Choice:
    """Choose among columns by their headings. `cells_of` gives a column's first cells, as numbers or as text."""
    # A column in which nearly every row differs has the seeds of games, not those of runs.
    of_runs = [
        column
        for column, name in enumerate(names)
        if _SEED_HEADING.fullmatch(name.strip())
        and 2 * len(set(map(str, cells_of(column)))) <= len(cells_of(column))
    ]
    seed = of_runs[0] if of_runs else None

    def values_of(column: int) -> Numbers:
        """Of the first run only, since the rows of several may take turns."""
        cells = cells_of(column)
        if seed is not None:
            seeds = cells_of(seed)
            cells = [cell for cell, own in zip(cells, seeds, strict=False) if own == seeds[0]]
        return _as_numbers(cells)

    count = _count_column(names, values_of)
    score = _score_column(names, hints, (count, seed))
    count = None if count == score else count
    return Choice(score, count, seed, _doubts_about_counts(names, count, values_of))


def has_counts(names: Sequence[str], cells_of: Callable[[int], Sequence[Any]]) -> bool:
    """Whether any of the columns counts games."""
    return _count_column(names, lambda column: _as_numbers(cells_of(column))) is not None


def _as_numbers(cells: Sequence[Any]) -> Numbers:
    return np.array([_as_number(cell) for cell in cells if cell != ""] or [np.nan])


def _as_number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _count_column(names: Sequence[str], values_of: Callable[[int], Numbers]) -> int | None:
    if len(names) < 2:
        return None
    for heading in (_GAME_HEADING, _OTHER_COUNT_HEADING):
        for column, name in enumerate(names):
            if heading.fullmatch(name.strip()) and _is_ordered(values_of(column)):
                return column
    return 0 if _INDEX_HEADING.fullmatch(names[0].strip()) and _rises_evenly(values_of(0)) else None


def _are_whole(counts: Numbers) -> bool:
    return bool((counts == counts.round()).all() and (counts >= 0).all())


def _is_ordered(counts: Numbers) -> bool:
    """It may step back now and then, as after a resume. A table may also be sorted from its last game."""
    steps = np.diff(counts)
    return _are_whole(counts) and bool(np.all(steps < 0) or 3 * np.sum(steps <= 0) <= len(steps))


def _rises_evenly(counts: Numbers) -> bool:
    """Without a heading, only equal steps mark a count. The last may be shorter, and a few may go back."""
    steps = np.diff(counts)
    if not len(steps) or not _is_ordered(counts) or steps[0] <= 0:
        return False
    is_even = (steps == steps[0]) | (steps <= 0)
    is_even[-1] |= steps[-1] < steps[0]
    return bool(is_even.mean() >= 0.9)


def _score_column(names: Sequence[str], hints: Hints, taken: Sequence[int | None]) -> int:
    plain = [name.strip().lower() for name in names]
    choices = ", ".join(name or str(number) for number, name in enumerate(names, 1))[:200]
    if hints.column is not None and (len(names) > 1 or hints.column.lower() in plain):
        if hints.column.lower() in plain:
            return plain.index(hints.column.lower())
        if hints.column.isdecimal() and 1 <= int(hints.column) <= len(names):
            return int(hints.column) - 1
        raise ValueError(f"has no column {hints.column}. Choose from {choices}")
    for heading in (re.compile("scores?"), SCORE_HEADING):
        if len(found := [column for column, name in enumerate(plain) if heading.fullmatch(name)]) == 1:
            return found[0]
    if len(others := [column for column in range(len(names)) if column not in taken]) == 1:
        return others[0]
    raise ValueError(
        f"has {len(names)} columns. Say which holds the scores with --column: {choices} (column= in Python)"
    )


def _doubts_about_counts(
    names: Sequence[str], counts: int | None, values_of: Callable[[int], Numbers]
) -> list[str]:
    if counts is not None:
        is_sure = not _OTHER_COUNT_HEADING.fullmatch(names[counts].strip())
        return [] if is_sure else [f"its column {names[counts]} is taken to count games"]
    for column, name in enumerate(names):
        if len(names) > 1 and _GAME_HEADING.fullmatch(name.strip()):
            fault = "is not in order" if _are_whole(values_of(column)) else "does not hold whole numbers"
            return [f"its column {name} {fault}, so the rows are counted instead"]
    return []


def logs_by_seed(
    scores: Numbers, counts: Numbers | None, seeds: Numbers | None, hints: Hints, place: Place, heading: str
) -> list[Log]:
    """Like `as_log`, but with a curve for each value in a column of `seeds`, if the file has one."""
    if seeds is None or len(names := dict.fromkeys(seeds.tolist())) < 2:
        return [as_log(scores, counts, hints, place, heading)]

    def log_of(seed: Any) -> Log:
        rows = np.flatnonzero(seeds == seed)
        log = as_log(
            scores[rows],
            None if counts is None else counts[rows],
            hints,
            lambda row: place(rows[row]),
            heading,
        )
        log.seed = str(seed)
        return log

    return list(map(log_of, names))


def as_log(scores: Numbers, counts: Numbers | None, hints: Hints, place: Place, heading: str = "") -> Log:
    """A curve from a column of scores.

    Args:
        scores: The score of each game, or the mean of each block of games.
        counts: The count of games beside each score, if the file has one.
        hints: What the user has said of the file.
        place: Names where the score with a given index stands in the file, for messages.
        heading: The heading of the scores.
    """
    if not len(scores):
        return Log()
    require_scores(scores, place)
    if counts is not None and len(counts) > 1 and (np.diff(counts) < 0).all():
        scores, counts = scores[::-1], counts[::-1]
    steps = np.diff(counts[:10_000]) if counts is not None else np.zeros(0)
    step = int(np.median(steps[steps > 0])) if (steps > 0).any() else 1
    is_even = 2 * np.sum(steps == step) > len(steps)
    if hints.games_per_line is None:
        are_games = _are_single_games(scores, step, is_even, place, heading)
    else:
        are_games = hints.games_per_line == 1
    if are_games:
        return Log.of_games(scores, None if counts is None else counts + (counts.min() == 0), place)
    if len(scores) > _MOST_MEANS:
        raise ValueError(f"has more than {_MOST_MEANS:,} means")
    return _log_of_means(scores, counts, step, hints.games_per_line, place)


def _are_single_games(scores: Numbers, step: int, is_even: bool, place: Place, heading: str) -> bool:
    """Where the scores and their count contradict each other, the user has to say."""
    not_games = np.flatnonzero(scores[:_MOST_MEANS] % 4)
    are_means = len(not_games) > 0 or bool(re.search("mean|av(era)?g", heading.lower()))
    if are_means and step == 1:
        why = f"says {heading}"
        if len(not_games):
            why = f"{place(not_games[0])}: {scores[not_games[0]]:g} is no multiple of 4"
        raise ValueError(
            f"{why}, so these are means, not games. Say of how many games with --games-per-line N "
            "(games_per_line= in Python), unless the log is of another game than 2048"
        )
    if not are_means and step > 1 and is_even:
        raise ValueError(
            f"counts games in steps of {step}, but its scores look like those of single games. "
            f"Give --games-per-line {step} if they are means, or --games-per-line 1 if they are a sample"
        )
    return not are_means


def _log_of_means(
    means: Numbers, counts: Numbers | None, step: int, games_per_line: int | None, place: Place
) -> Log:
    assumptions = []
    if counts is None:
        ends = np.arange(1, len(means) + 1) * (games_per_line or 1)
    elif step == 1 and len(counts) > 1:
        ends = (counts.astype(float) + (counts.min() == 0)) * (games_per_line or 1)
        assumptions.append("its count rises by 1, so it is taken to number the lines, not the games")
    elif counts.min() < 2:  # Each line is numbered by the first of its games, from 0 or from 1.
        ends = counts + step - counts.min()
    else:
        ends = counts
    log = Log.of_blocks({"episode": ends, "mean_score": means.astype(float)}, place, True, games_per_line)
    log.assumptions += assumptions
    return log
