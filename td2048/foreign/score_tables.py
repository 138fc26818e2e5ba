"""Scores in lines of text: a table such as a CSV file, or a line of labelled numbers for each game.

Each function raises ValueError with the reason.
"""

import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from td2048.foreign import score_columns
from td2048.foreign.log_checks import Skipped
from td2048.foreign.log_curves import Hints, Log
from td2048.foreign.score_columns import (
    SCORE_HEADING,
    UNCLEAR,
    compact,
    joined,
    parse_number,
)
from td2048.text import read_pieces

_NUMERIC = re.compile(r"[\"']?[-+.]?\d[\d., ]*([eE][+-]?\d+)?[\"']?|nan|-?inf", re.IGNORECASE)
# A label and its number, as in "Episode 7/200, Top tile: 128". The size of a window is part of the label, as in
# "mean of the last 100 games = 2260.2" or "avg(100): 2260.2".
_WINDOW = (
    r"\(?(?:last|past|previous|recent|over)[ _]\d{1,9}\)?|\(\d{1,9}\)|(?<=[a-z_])\d{1,9}(?=[\"']?\s?[:=])"
)
_LABELLED = re.compile(
    rf"\b([a-z](?:(?>{_WINDOW})|(?!{_WINDOW})[a-z_ ]){{0,50}}?)[\"']?\s{{0,9}}[:=#]?\s{{0,9}}[\"']?(?!{_WINDOW})"
    r"(-?\d+(?:[.,]\d+)*(?:e[+-]?\d+)?)",
    re.IGNORECASE,
)
_OF_A_TEST = re.compile(r"\b(test|eval|valid)", re.IGNORECASE)


class _LineFormat:
    """How the lines of a file are cut into cells, and which cells hold the score, the count of games and the seed."""

    names: list[str]
    score_cell: int
    count_cell: int | None = None
    seed_cell: int | None = None
    assumptions: list[str]
    has_decimal_commas = False
    is_plain_list = False
    heading_line = 0  # The number of the line that the headings were taken from.

    def row(self, text: str, line: int) -> list[str] | None:
        """The cells of a line, or None for a heading or a debugging line."""
        raise NotImplementedError

    def choose_columns(self, sample: Sequence[Sequence[str]], cells: Sequence[int], hints: Hints) -> None:
        """Choose among `cells`, whose headings are `names`, by a sample of rows."""
        columns = [[row[cell] for row in sample] for cell in cells]
        self.check_sample(score_columns.has_counts(self.names, columns.__getitem__))
        choice = score_columns.choose_columns(self.names, columns.__getitem__, hints)
        self.heading, self.assumptions = self.names[choice.score], choice.assumptions
        self.score_cell = cells[choice.score]
        self.count_cell, self.seed_cell = (
            None if at is None else cells[at] for at in (choice.counts, choice.seed)
        )
        counts = [float(row[self.count_cell] or 0) for row in sample] if self.count_cell is not None else []
        skips_games = len(steps := np.diff(np.unique(counts))) > 0 and steps[0] > 1
        self.has_means = hints.games_per_line is not None or skips_games

    def check_sample(self, has_counts: bool) -> None:
        """Refuse a sample that could be read in two ways."""

    def numbers(
        self, piece: str, first_line: int, skipped: Skipped
    ) -> Iterator[tuple[int, float, float, str]]:
        """(line number, score, count of games, seed) of each row in a piece of the file. An empty score is NaN."""
        for line, text in enumerate(piece.splitlines(), first_line):
            if cells := self.row(text, line):
                count = 0.0 if self.count_cell is None else parse_number(cells[self.count_cell], line)
                seed = "" if self.seed_cell is None else cells[self.seed_cell]
                yield line, self._score(cells[self.score_cell], line), count, seed
            elif line != self.heading_line:
                skipped.line(line, text)

    def _score(self, text: str, line: int) -> float:
        if not text and self.count_cell is not None:
            return math.nan
        if self.has_decimal_commas and not UNCLEAR.fullmatch(text):
            text = text.replace(",", ".")
        # Means are often printed with three decimals, and their counts leave no doubt.
        if self.has_means and re.fullmatch(r"\d+\.\d{3}", text):
            return float(text)
        return parse_number(text, line)


class _Table(_LineFormat):
    """Cells between commas, semicolons, tabs or spaces, as the first lines of the file show them."""

    def __init__(self, head: Sequence[str], hints: Hints) -> None:
        self._head, self._hints = head, hints
        self._separator = _separator_of(head)
        self.has_decimal_commas = self._separator in (";", "\t")  # As spreadsheets write in much of Europe.
        lines = [self._cells(line) for line in head]
        self._usual_shape = _shape_below_headings(lines) if self._separator != " " else None
        self._data = [number for number, cells in enumerate(lines) if self._is_data(cells)]
        self.is_empty = not self._data or 3 * len(self._data) < sum(map(any, lines))
        if self.is_empty:
            return
        self._width = Counter(len(lines[number]) for number in self._data).most_common(1)[0][0]
        self.is_plain_list = self._width == 1
        sample = [lines[number] for number in self._data if len(lines[number]) == self._width]
        above = [cells for cells in lines[: self._data[0]] if len(cells) == self._width and any(cells)]
        # Below the headings there may be a row of units, and above them a title, which fills only the first cell.
        no_titles = [cells for cells in above if self._width == 1 or any(cells[1:])]
        with_score = [cells for cells in no_titles if any(map(SCORE_HEADING.fullmatch, cells))]
        self._has_headings = bool(above)
        headings = (with_score or above or [_names_between(sample) or [""] * self._width])[-1]
        self.heading_line = lines.index(headings) + 1 if above else 0
        # Spreadsheets keep empty columns. One that was asked for may get its values further down.
        asked = (hints.column or "").lower() or None
        used = [
            at for at in range(self._width) if headings[at].lower() == asked or any(r[at] for r in sample)
        ]
        self.names = [headings[at] for at in used]
        self.choose_columns(sample, used, hints)

    def check_sample(self, has_counts: bool) -> None:
        """Without headings, 1,848 may be one score or two columns."""
        if self._has_headings or self._width == 1:
            return
        unclear = [number for number in self._data if UNCLEAR.fullmatch(self._head[number].strip())]
        may_be_one_column = self._separator == "," and not has_counts and self._hints.column is None
        if unclear and (len(unclear) == len(self._data) or may_be_one_column):
            parse_number(self._head[unclear[0]].strip(), unclear[0] + 1)

    def _cells(self, line: str) -> list[str]:
        if self._separator == " ":
            return line.split()
        if not self._separator:
            return [line.strip("\"',; \t\r\n")]
        cells = line.split(self._separator)
        if '"' in line:
            cells = next(csv.reader([line.strip("\r\n")[:50_000]], delimiter=self._separator))
        return [cell.strip(" '\t\r\n") for cell in cells]

    def _is_data(self, cells: Sequence[str]) -> bool:
        numeric = [bool(_NUMERIC.fullmatch(cell)) for cell in cells if cell]
        if any(numeric) and (2 * sum(numeric) > len(numeric) or (numeric[0] and numeric[-1])):
            return True
        return self._usual_shape is not None and _shape(cells) == self._usual_shape

    def row(self, text: str, line: int) -> list[str] | None:
        cells = self._cells(text)
        # A row that has its count or its score is no debugging line, whatever stands in place of the other.
        may_be_row = self.count_cell is not None and len(cells) == self._width
        if may_be_row and any(cells[at or 0].isdecimal() for at in (self.count_cell, self.score_cell)):
            return cells
        if not self._is_data(cells):
            return None
        if len(cells) != self._width:
            raise ValueError(
                f"line {line}: {text.strip()[:40]!r} has {len(cells)} columns, not {self._width}"
            )
        return cells


def _separator_of(head: Sequence[str]) -> str:
    """The first of ; tab , and space that most rows have; or "" for one number a line."""
    filled = list(filter(None, map(str.strip, head)))
    rows = [line for line in filled if re.match(r"[\s\"',;]*[-+]?\d", line)] or filled
    return next(
        (sign for sign in ";\t, " if 2 * sum(sign in row.strip(sign) for row in rows) > len(rows)), ""
    )


def _shape(cells: Sequence[str]) -> tuple[bool, ...]:
    """Which cells are numbers."""
    return tuple(bool(_NUMERIC.fullmatch(cell)) for cell in cells)


def _shape_below_headings(lines: Sequence[Sequence[str]]) -> tuple[bool, ...] | None:
    """The most common shape of a row with numbers, if it has headings: in a line before it, or before each number."""
    shapes = list(map(_shape, lines))
    for usual, _ in Counter(shape for shape in shapes if any(shape)).most_common(1):
        has_names_between = len(usual) > 2 and usual == (False, True) * (len(usual) // 2)
        if has_names_between or (False,) * len(usual) in shapes[: shapes.index(usual)]:
            return usual
    return None


def _names_between(rows: Sequence[Sequence[str]]) -> list[str] | None:
    """The headings of rows such as game,1,score,3180, in which each number follows its name."""
    names = rows[0][::2]
    if len(rows[0]) % 2 or any(_shape(names)) or any(row[::2] != names for row in rows):
        return None
    return [heading for name in names for heading in ("", name)]


class _LabelledLines(_LineFormat):
    """Lines such as "Episode 7/200, Moves: 106, Score: 1168". The labels are the headings."""

    def __init__(self, head: Sequence[str], hints: Hints) -> None:
        def is_score(label: str) -> bool:
            return bool(SCORE_HEADING.fullmatch(label)) or label.lower() == (hints.column or "").lower()

        scored = [tuple(pairs) for pairs in map(_labelled, head) if any(map(is_score, pairs))]
        self.is_empty = len(scored) < 2
        if self.is_empty:
            return
        self.names = list(Counter(scored).most_common(1)[0][0])
        lines = [line for line in head if list(_labelled(line)) == self.names]
        # Test games between the training games are a series of their own.
        self._is_of_tests = all(_OF_A_TEST.search(line.partition(self.names[0])[0]) for line in lines)
        sample = [list(_labelled(line).values()) for line in lines if self._is_in_series(line)]
        self.is_empty = len(sample) < 2
        if not self.is_empty:
            self.choose_columns(sample, range(len(self.names)), hints)

    def _is_in_series(self, text: str) -> bool:
        return self._is_of_tests or not _OF_A_TEST.search(text.partition(self.names[0])[0])

    def row(self, text: str, line: int) -> list[str] | None:
        pairs = _labelled(text) if self._is_in_series(text) else {}
        needed = [
            self.names[at] for at in (self.score_cell, self.count_cell, self.seed_cell) if at is not None
        ]
        return [pairs.get(name, "") for name in self.names] if pairs.keys() >= set(needed) else None


def _labelled(line: str) -> dict[str, str]:
    return {label.strip(): number for label, number in _LABELLED.findall(line[:1000])}


def _numbered_pieces(path: Path) -> Iterator[tuple[str, int]]:
    """Each piece of a file, with the number of its first line."""
    line = 1
    for piece in read_pieces(path):
        yield piece, line
        line += piece.count("\n")


def read_lines(path: Path, head: Sequence[str], hints: Hints, skipped: Skipped) -> list[Log]:
    """Read a file of scores, whose first lines are `head`. There is no log if they show no scores."""
    layout: _Table | _LabelledLines = _Table(head, hints)
    if layout.is_empty:
        layout = _LabelledLines(head, hints)
    if layout.is_empty:
        return []

    scores, counts, seeds, empty_rows = [], [], [], 0
    for piece, line in _numbered_pieces(path):
        if layout.is_plain_list and re.fullmatch(r"[0-9\n]*", piece):
            scores.append(compact(piece.split()))
            continue
        all_rows = list(layout.numbers(piece, line, skipped))
        rows = [row for row in all_rows if not math.isnan(row[1])]
        empty_rows += len(all_rows) - len(rows)
        scores.append(compact([score for _, score, _, _ in rows]))
        if layout.count_cell is not None:
            counts.append(compact([count for _, _, count, _ in rows]))
        if layout.seed_cell is not None:
            seeds.append(np.array([seed for *_, seed in rows], str))

    def place(index: int) -> str:
        rows = (
            row for piece, line in _numbered_pieces(path) for row in layout.numbers(piece, line, Skipped())
        )
        lines = (line for line, score, *_ in rows if not math.isnan(score))
        return f"line {next(itertools.islice(lines, index, None))}"

    columns = joined(scores), joined(counts) if counts else None, np.concatenate(seeds) if seeds else None
    logs = score_columns.logs_by_seed(*columns, hints, place, layout.heading)
    logs[0].assumptions += layout.assumptions
    if empty_rows:
        logs[0].assumptions.append(f"the rows without a score ({empty_rows:,}) are left out")
    return logs
