"""From a sheet to learning curves. Each column must be understood, be plainly of no concern, or be named by the user.

A game's score is always a multiple of 4, which tells single games from means. Each function raises ValueError with
the reason.
"""

import re
import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.foreign import headings
from td2048.foreign.headings import (
    COUNT,
    MAX_SCORE,
    NO_CONCERN,
    SCORE,
    SEED,
    SETTING,
    STEP,
    TOP_TILE,
    plain,
    role_of,
)
from td2048.foreign.log_checks import Place, require_scores
from td2048.foreign.log_curves import LOGGED_TILES, Hints, Log
from td2048.foreign.sheet_cells import Cells, read_cells
from td2048.foreign.sheets import Sheet
from td2048.storage.block_summaries import Columns
from td2048.units import counted, with_and

_BY = "by"
_MOST_MEANS = 10**6
_MOST_RUNS = 500
_IN_WORDS = {
    COUNT: "the count of games",
    MAX_SCORE: "the best score",
    TOP_TILE: "the top tile",
    SEED: "the seed",
    _BY: "the configuration",
}


def _named(names: Sequence[str], typed: str, flag: str) -> int:
    """The column that the user gave by its heading, or by its number from 1."""
    plain_names = list(map(plain, names))
    if plain(typed) in plain_names:
        return plain_names.index(plain(typed))
    if typed.isdecimal() and 1 <= int(typed) <= len(names):
        return int(typed) - 1
    raise ValueError(f"has no column {typed} for {flag}. Choose from {_choices(names)}")


def _choices(names: Sequence[str]) -> str:
    return ", ".join(name or str(number) for number, name in enumerate(names, 1))[:200]


def _roles(names: Sequence[str], hints: Hints) -> dict[str, int]:
    """The column of each role that the headings or the user give."""
    found: dict[str | None, list[int]] = {}
    for column, name in enumerate(names):
        found.setdefault(role_of(name), []).append(column)
    scores = [
        column for column in found.get(SCORE, ()) if plain(names[column]) in ("score", "scores")
    ] or found.get(SCORE, [])
    # A lone column may have a title in place of a heading. Of two without headings, the first must prove to be a count.
    is_lone = len(names) == 1 and (hints.column or role_of(names[0]) is None)
    if is_lone or list(names) == ["", ""]:
        scores = [len(names) - 1]
    if hints.column and len(names) > 1:
        scores = [_named(names, hints.column, "--column")]
    if len(scores) != 1:
        raise ValueError(
            f"has {counted(len(names), 'column')}. Say which holds the scores with --column: {_choices(names)}"
        )
    roles = {SCORE: scores[0]} | ({_BY: _named(names, hints.by, "--by")} if hints.by else {})
    found[COUNT] = found.get(COUNT) or found.get(STEP) or ([] if names[0] else [0])
    for role, columns in found.items():
        if role not in (None, STEP, SCORE, SETTING, NO_CONCERN) and (
            free := [each for each in columns if each not in roles.values()]
        ):
            roles[str(role)] = free[0]
    return roles


def logs_in(sheet: Sheet, hints: Hints) -> list[Log]:
    """A curve for each seed, and for each value in the column of --by."""
    roles = _roles(sheet.headings, hints)
    numeric = [column for role, column in roles.items() if role not in (SEED, _BY)]
    cells = read_cells(sheet, roles[SCORE], numeric, [roles[role] for role in (SEED, _BY) if role in roles])
    if not cells.rows:
        return []
    # Runs that have names may be unlike, and a seed that never repeats is that of one game.
    has_names = SEED in roles and "run" in plain(sheet.headings[roles[SEED]]) and cells.has_words(roles[SEED])
    if has_names or (SEED in roles and not cells.may_part_runs(roles[SEED])):
        del roles[SEED]
    if COUNT in roles:
        _check_count(sheet, cells, roles, hints)
    _account_for_others(sheet, cells, roles, hints)

    logs = []
    for rows in _rows_of_each_run([cells.codes[roles[role]] for role in (_BY, SEED) if role in roles]):
        log = _log_of(sheet, cells, roles, rows, hints)
        log.seed, log.player = (
            cells.text_at(roles[role], rows[0]) if role in roles and rows is not None else None
            for role in (SEED, _BY)
        )
        logs.append(log)
    logs[0].assumptions.insert(0, _reading(sheet, cells, roles, logs[0]))
    return logs


def _rows_of_each_run(codes: Sequence[NDArray[Any]]) -> Sequence[NDArray[Any] | None]:
    """The rows that share their values in some columns, in the order of the file. None stands for all rows."""
    if not codes:
        return [None]
    _, firsts, runs = np.unique(np.column_stack(codes), axis=0, return_index=True, return_inverse=True)
    if len(firsts) > _MOST_RUNS:
        raise ValueError(f"has more than {_MOST_RUNS} runs")
    return [np.flatnonzero(runs.ravel() == run) for run in np.argsort(firsts)]


def _name(sheet: Sheet, column: int) -> str:
    return sheet.headings[column] or (f"column {column + 1}" if sheet.headings[1:] else "its numbers")


def _check_count(sheet: Sheet, cells: Cells, roles: dict[str, int], hints: Hints) -> None:
    """Without a heading, only equal steps mark a count. Where it is not whole numbers, the user may count the rows."""
    counts = cells.numbers[roles[COUNT]]
    steps, odd = np.diff(counts[:10_000]), np.flatnonzero((counts % 1 != 0) | (counts < 0))
    is_even = len(steps) and steps[0] > 0 and np.mean((steps == steps[0]) | (steps <= 0)) >= 0.7
    if not sheet.headings[roles[COUNT]] and not is_even:
        del roles[COUNT]
    elif odd.size and hints.games_per_line:
        sheet.left_out.append(f"{_name(sheet, roles[COUNT])}, which does not hold whole numbers")
        cells.values[roles.pop(COUNT)].clear()
    elif odd.size:
        raise ValueError(
            f"{cells.place(odd[0])}: {counts[odd[0]]:g} is not a whole count of games. To count the rows instead, give "
            "--games-per-line N"
        )


def _account_for_others(sheet: Sheet, cells: Cells, roles: dict[str, int], hints: Hints) -> None:
    """Refuse a column that is not used and may matter, or text that may begin another run."""
    for column, heading in enumerate(sheet.headings):
        is_index = column == 0 and not heading and any(sheet.headings)
        if column in roles.values() or len(cells.values[column]) < 2 or is_index:
            continue
        role, has_words = role_of(heading), cells.has_words(column)
        # Runs that numbers tell apart would each start their count again, and that is refused later.
        may_part_runs = (
            role in (None, SEED, SETTING)
            and cells.may_part_runs(column)
            and (has_words or COUNT not in roles)
        )
        if may_part_runs or (role is None and not hints.column):
            scores = shlex.quote(sheet.headings[roles[SCORE]] or str(roles[SCORE] + 1))
            flag = "the form of its rows with --line" if may_part_runs else f"--column {scores}"
            if sheet.form:
                flag = f"--line {sheet.form!r}"
            raise ValueError(
                f"has the column {heading or column + 1}, which td2048 cannot account for. If it tells players or "
                f"settings apart, give --by {shlex.quote(heading or str(column + 1))}. To leave it out, give {flag}"
            )
    if sheet.between and COUNT not in roles and not hints.counts:
        number, line = sheet.between
        raise ValueError(
            f"line {number}: {line.strip()[:40]!r} stands between its scores, and may begin another run. If it does "
            "not, give --counts continued"
        )


def _reading(sheet: Sheet, cells: Cells, roles: dict[str, int], log: Log) -> str:
    """What was read as what, and what was left out."""
    words = _IN_WORDS | {SCORE: "means of scores" if log.scores is None else "the scores of single games"}
    given = {*(log.blocks or log.reached), COUNT, SCORE, SEED, _BY, *([TOP_TILE] if log.reached else [])}
    used = {
        column: words.get(role) or f"the rate of {role[4:]}"
        for role, column in roles.items()
        if role in given
    }
    read = with_and([f"{_name(sheet, column)} as {what}" for column, what in sorted(used.items())])
    unused = [
        _name(sheet, column) for column, values in cells.values.items() if column not in used and values
    ]
    left_out = [*unused, *sheet.left_out]
    return f"read {read}" + (f"; left out {with_and(left_out)}" if left_out else "")


def _log_of(
    sheet: Sheet, cells: Cells, roles: dict[str, int], rows: NDArray[Any] | None, hints: Hints
) -> Log:
    """The curve of some rows, or of all."""
    if COUNT in roles and cells.rows > 1:
        counts = cells.numbers[roles[COUNT]][slice(None) if rows is None else rows]
        if len(counts) > 1 and (np.diff(counts) < 0).all():  # The table is sorted from its last game.
            rows = (np.arange(cells.rows) if rows is None else rows)[::-1]
    columns = {
        role: cells.numbers[column] if rows is None else cells.numbers[column][rows]
        for role, column in roles.items()
        if column in cells.numbers
    }

    def place(row: int) -> str:
        return cells.place(row if rows is None else rows[row])

    scores, numbered = columns[SCORE], columns.get(COUNT)
    require_scores(scores, place)
    steps = np.diff(numbered[:10_000]) if numbered is not None else np.zeros(0)
    step = int(np.median(steps[steps > 0])) if (steps > 0).any() else 1
    rates = {
        role: _fractions(values, cells.has_percent(roles[role]), sheet.headings[roles[role]])
        for role, values in columns.items()
        if role.startswith("win_")
    }
    if hints.games_per_line == 1 or (
        not hints.games_per_line and _are_games(scores, steps, step, place, sheet.headings[roles[SCORE]])
    ):
        numbered = None if numbered is None else numbered + (numbered.min() == 0)
        return Log.of_games(scores, numbered, _reached(columns.get(TOP_TILE), rates, place), place, hints)
    if len(scores) > _MOST_MEANS:
        raise ValueError(f"has more than {_MOST_MEANS:,} means")
    numbers_lines = numbered is not None and step == 1 and len(numbered) > 1
    if numbered is None or numbers_lines:
        lines = np.arange(1, len(scores) + 1) if numbered is None else numbered + (numbered.min() == 0)
        numbered = lines.astype(float) * (hints.games_per_line or 1)
    blocks = {"episode": numbered, "mean_score": scores.astype(float), **rates}
    blocks |= {MAX_SCORE: columns[MAX_SCORE].astype(float)} if MAX_SCORE in columns else {}
    log = Log.of_blocks(blocks, place, hints, True, hints.games_per_line)
    log.assumptions += [
        "its count rises by 1, so it is taken to number the lines, not the games"
    ] * numbers_lines
    return log


def _fractions(values: NDArray[Any], has_percent_sign: bool, heading: str) -> NDArray[Any]:
    """One unit holds for a whole column."""
    says_percent = has_percent_sign or re.search("%|percent|pct", heading.lower())
    if (
        not says_percent
        and np.nanmax(values, initial=0) > 1
        and not np.nansum(values % 1)
        and "rat" not in heading.lower()
    ):
        raise ValueError(
            f"has whole numbers in {heading}, which may be percent or games. For percent, add % to that heading"
        )
    return (
        (values / 100).round(10) if says_percent or np.nanmax(values, initial=0) > 1 else values.astype(float)
    )


def _reached(top_tiles: NDArray[Any] | None, rates: Columns, place: Place) -> Columns:
    """Whether each game reached each tile. Beside single games, any other rate than 0 or 1 is a running mean."""
    if top_tiles is None:
        return {rate: values == 1 for rate, values in rates.items() if np.isin(values, (0, 1)).all()}
    if (odd := np.flatnonzero(~np.isin(top_tiles, 2 ** np.arange(1, 18)))).size:
        raise ValueError(
            f"{place(odd[0])}: {top_tiles[odd[0]]:g} is no tile of 2048. A top tile is written as 2048, not as 11"
        )
    return {f"win_{tile}": top_tiles >= tile for tile in LOGGED_TILES}


def _are_games(scores: NDArray[Any], steps: NDArray[Any], step: int, place: Place, heading: str) -> bool:
    """Whether the scores are those of single games. Where they and their count disagree, the user has to say."""
    not_games = np.flatnonzero(scores[:_MOST_MEANS] % 4)
    are_means = len(not_games) > 0 or headings.names_means(heading)
    if are_means and step == 1:
        why = (
            f"{place(not_games[0])}: {scores[not_games[0]]:g} is no multiple of 4"
            if len(not_games)
            else f"says {heading}"
        )
        raise ValueError(
            f"{why}, so these are means, not games. Say of how many games with --games-per-line N, unless the log is "
            "of another game than 2048"
        )
    if not are_means and step > 1 and 2 * np.sum(steps == step) > len(steps):
        raise ValueError(
            f"counts games in steps of {step}, but its scores look like those of single games. "
            f"Give --games-per-line {step} if they are means, or --games-per-line 1 if they are a sample"
        )
    return not are_means
