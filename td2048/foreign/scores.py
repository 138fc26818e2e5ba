"""Lists and tables of scores: text, CSV, JSON and .npy. Each function raises ValueError with the reason.

A game's score is a multiple of 4, which tells games from means.
"""

import csv
import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.foreign.curves import Hints, Log
from td2048.text import read_pieces

Numbers = NDArray[Any]

_NUMBER = re.compile(r"\d{1,15}(?:\.\d{0,20})?(?:[eE][+-]?\d{1,2})?")
# 12.345 and 12,345 may be thousands or a fraction.
_UNCLEAR = re.compile(r"[1-9]\d{0,2}([., ]\d{3})+")
_NUMERIC = re.compile(r"[\"']?[-+.]?\d[\d., ]*([eE][+-]?\d+)?[\"']?|nan|-?inf", re.IGNORECASE)
_COUNTS = re.compile(r"(episode|game|epoch|iter(ation)?|index|count|n|#|)s?|unnamed.*", re.IGNORECASE)
_MOST_JSON_BYTES = 2**24
_MOST_MEANS = 10**6


def _compact(values: Any) -> Numbers:
    numbers = np.asarray(values, float)
    return numbers.astype(np.int32) if ((numbers == numbers.round()) & (numbers < 2**31)).all() else numbers


def _joined(parts: Iterable[Numbers]) -> Numbers:
    return np.concatenate([np.zeros(0, np.int32), *parts])


def _number(text: str, line: int) -> float:
    if not _NUMBER.fullmatch(text) or _UNCLEAR.fullmatch(text):
        advice = (
            "Write it without a separator of thousands" if _UNCLEAR.fullmatch(text) else "Write plain numbers"
        )
        raise ValueError(f"line {line}: {text[:40]!r} is not a score. {advice}")
    return float(text)


def _choose(names: Sequence[str], hints: Hints, counts_first: bool) -> int:
    """The column of the scores."""
    plain = [name.strip().lower() for name in names]
    choices = ", ".join(name or str(number) for number, name in enumerate(names, 1))[:200]
    if hints.column is not None and (len(names) > 1 or hints.column.lower() in plain):
        if hints.column.lower() in plain:
            return plain.index(hints.column.lower())
        if hints.column.isdecimal() and 1 <= int(hints.column) <= len(names):
            return int(hints.column) - 1
        raise ValueError(f"has no column {hints.column}. Choose from {choices}")
    for wanted in (r"scores?", r"(?!.*(max|best|min|std)).*(score|reward|return).*"):
        if len(found := [n for n, name in enumerate(plain) if re.fullmatch(wanted, name)]) == 1:
            return found[0]
    if len(names) <= 1 + counts_first:
        return len(names) - 1
    raise ValueError(f"has {len(names)} columns. Say which holds the scores with --column: {choices}")


def _rises_evenly(counts: Numbers) -> bool:
    """The last step may be a shorter one."""
    steps = np.diff(counts)
    return len(steps) > 0 and bool(0 < steps[-1] <= steps[0] and (steps[:-1] == steps[0]).all())


def _as_log(
    scores: Numbers, counts: Numbers | None, hints: Hints, place: Callable[[int], str], name: str = ""
) -> Log:
    """`counts` is a column of game numbers, if there is one. `place` names where a score stands."""
    if not len(scores):
        return Log()
    if len(wrong := np.flatnonzero(~np.isfinite(scores) | (scores < 0))):
        raise ValueError(f"{place(wrong[0])}: {scores[wrong[0]]:g} is not a score")
    if len(scores) > 4 and scores[0] % 100 == 0 < scores[0] and (np.diff(scores[:1000]) == scores[0]).all():
        raise ValueError(f"counts in steps of {scores[0]:g} where the scores should be")
    step = int(counts[1] - counts[0]) if counts is not None and _rises_evenly(counts[:10_000]) else 1
    means = np.flatnonzero(scores[:_MOST_MEANS] % 4)
    are_means = len(means) > 0 or bool(re.search("mean|av(era)?g", name.lower()))
    games = hints.games_per_line or step
    if hints.games_per_line is None and are_means != (step > 1):
        if not are_means:
            raise ValueError(
                f"counts games in steps of {step}, but its scores look like those of single games. "
                f"If they are means, give --games-per-line {step}"
            )
        why = f"{place(means[0])}: {scores[means[0]]:g} is no multiple of 4" if len(means) else f"says {name}"
        raise ValueError(
            f"{why}, so these are means, not games. Say of how many games with --games-per-line N"
        )
    if games == 1:
        return Log(scores=scores, games=len(scores))
    if len(scores) > _MOST_MEANS:
        raise ValueError(f"has more than {_MOST_MEANS:,} means")
    ends = (
        counts + step * (counts[0] < 2) - (counts[0] == 1) if counts is not None and step == games else None
    )
    log = Log(merges=True)
    for end, mean in zip(
        games * np.arange(1, len(scores) + 1) if ends is None else ends, scores, strict=True
    ):
        log.add({"episode": int(end), "games": min(games, int(end) - log.games), "mean_score": mean})
    return log


def _entry(number: int) -> str:
    return f"entry {number + 1}"


def _from_columns(columns: Sequence[Any], names: Sequence[str], hints: Hints) -> Log:
    try:
        counts = np.asarray(columns[0], float) if _COUNTS.fullmatch(names[0]) and len(names) > 1 else None
        chosen = _choose(names, hints, counts is not None and _rises_evenly(counts))
        scores = np.asarray(columns[chosen], float).reshape(len(columns[chosen]))
    except (TypeError, OverflowError):
        raise ValueError("holds something other than lists of numbers") from None
    return _as_log(scores, counts if chosen else None, hints, _entry, names[chosen])


def _from_npy(path: Path, hints: Hints) -> Log:
    try:
        stored = np.load(path, mmap_mode="r").squeeze()
    except Exception:
        raise ValueError("is not an array of numbers, or is cut off") from None
    if stored.dtype.kind not in "iuf" or stored.ndim > 2 or not stored.size:
        raise ValueError("must hold numbers: a score for each game, or a row for each")
    if stored.ndim < 2:
        return _as_log(np.array(stored, ndmin=1), None, hints, _entry)
    return _from_columns(list(stored.T[:100]), [""] * min(stored.shape[1], 100), hints)


def _from_json(path: Path, hints: Hints) -> Log:
    """Named lists, or a list of rows."""
    if path.stat().st_size > _MOST_JSON_BYTES:
        raise ValueError("is too large for JSON that is more than one list of scores")
    try:
        content = json.loads("".join(read_pieces(path)))
        if isinstance(content, list) and isinstance(content[0], dict):
            content = {name: [row[name] for row in content] for name in content[0]}
        if isinstance(content, dict):
            names, columns = zip(*((n, v) for n, v in content.items() if isinstance(v, list)), strict=True)
        else:
            columns = tuple(content if len(content) == 1 else zip(*content, strict=True))
            names = ("",) * len(columns)
        ordered = sorted(range(len(names)), key=lambda n: not _COUNTS.fullmatch(names[n]))
        return _from_columns([columns[n] for n in ordered], [names[n] for n in ordered], hints)
    except (json.JSONDecodeError, RecursionError, KeyError, TypeError, IndexError):
        raise ValueError("is no JSON list or table of scores") from None


def _flat(pieces: Iterable[str]) -> Iterator[Numbers]:
    """Scores side by side, as in a JSON list or a printed one."""
    line = 1
    for piece in pieces:
        words = re.sub(r"(?:np\.)?(?:u?int|float)\d+|array|[][(),;\"]", " ", piece).split()
        if not all(map(str.isdecimal, words)):
            if "..." in words:
                raise ValueError(
                    "was printed with ... in place of most scores; save the array with numpy.save"
                )
            for word in words:
                _number(word, line)
        yield _compact(words)
        line += piece.count("\n")


class _Table:
    """Its separator, headings and columns, as the first lines show them."""

    def __init__(self, head: Sequence[str], hints: Hints) -> None:
        starts = [n for n, line in enumerate(head) if re.match(r"[\s\"',;]*[-+]?\d", line)]
        rows = [head[n].strip() for n in starts or range(len(head))]
        self.separator = next(
            (sign for sign in ";\t, " if 2 * sum(sign in r.strip(sign) for r in rows) > len(rows)), ""
        )
        cut = [self.cells(line) for line in head]
        data = [n for n, cells in enumerate(cut) if self.is_data(cells)]
        self.is_empty = 3 * len(data) < sum(map(any, cut)) or not data
        if self.is_empty:
            return
        widths = [len(cut[n]) for n in data]
        self.width = max(widths, key=widths.count)
        # Spreadsheets keep empty columns.
        used = [at for at in range(self.width) if any(cut[n][at] for n in data if len(cut[n]) == self.width)]
        above = [cells for cells in cut[: data[0]] if len(cells) == self.width and any(cells)]
        scored = [cells for cells in above if any(cell.lower() in ("score", "scores") for cell in cells)]
        named = bool(above)
        names = [(scored or above)[-1][at] if named else "" for at in used]
        if not named and self.width > 1 and all(_UNCLEAR.fullmatch(head[n].strip()) for n in data):
            _number(head[data[0]].strip(), data[0] + 1)
        counting = [at for at, name in zip(used, names, strict=True) if _COUNTS.fullmatch(name)]
        counting = [at for at in counting if at == used[0] or names[used.index(at)]]
        firsts = [cut[n][counting[-1]] for n in data if counting and len(cut[n]) == self.width]
        rising = all(map(_NUMBER.fullmatch, firsts)) and _rises_evenly(np.array(firsts, float))
        if not named and self.width > 1 and not rising and hints.column is None and self.separator == ",":
            for n in (n for n in data if _UNCLEAR.fullmatch(head[n].strip())):
                _number(head[n].strip(), n + 1)
        chosen = _choose(names, hints, rising)
        self.column, self.name = used[chosen], names[chosen]
        self.has_means = hints.games_per_line is not None or (
            rising and float(firsts[1]) - float(firsts[0]) > 1
        )
        self.counts = counting[-1] if rising and counting[-1] != self.column else None

    def cells(self, line: str) -> list[str]:
        if self.separator == " ":
            return line.split()
        if not self.separator:
            return [line.strip("\"',; \t\r\n")]
        quoted = (
            next(csv.reader([line.strip("\r\n")[:50_000]], delimiter=self.separator)) if '"' in line else None
        )
        return [cell.strip(" '\t\r\n") for cell in quoted or line.split(self.separator)]

    @staticmethod
    def is_data(cells: Sequence[str]) -> bool:
        """Headings and debugging lines are passed over."""
        numeric = [bool(_NUMERIC.fullmatch(cell)) for cell in cells if cell]
        return any(numeric) and (2 * sum(numeric) > len(numeric) or (numeric[0] and numeric[-1]))

    def rows(self, piece: str, first_line: int) -> Iterator[tuple[int, float, float]]:
        """(line number, score, count of games)"""
        for line, text in enumerate(piece.splitlines(), first_line):
            cells = self.cells(text)
            # A row that has its count or its score is no debugging line, whatever stands in place of the other.
            whole = self.counts is not None and len(cells) == self.width
            counted = whole and any(cells[at or 0].isdecimal() for at in (self.counts, self.column))
            if counted or self.is_data(cells):
                if len(cells) != self.width:
                    raise ValueError(
                        f"line {line}: {text.strip()[:40]!r} has {len(cells)} columns, not {self.width}"
                    )
                score = cells[self.column]
                if self.separator in (";", "\t") and not _UNCLEAR.fullmatch(score):
                    score = score.replace(",", ".")  # As spreadsheets write fractions in much of Europe.
                # Means are often printed with three decimals, and their counts leave no doubt.
                plain = float(score) if re.fullmatch(r"\d+\.\d{3}", score) and self.has_means else None
                count = 0.0 if self.counts is None else _number(cells[self.counts], line)
                yield line, _number(score, line) if plain is None else plain, count


def _from_table(path: Path, head: Sequence[str], hints: Hints) -> Log:
    table = _Table(head, hints)
    if table.is_empty:
        return Log()

    def numbered() -> Iterator[tuple[str, int]]:
        line = 1
        for piece in read_pieces(path):
            yield piece, line
            line += piece.count("\n")

    scores, counts = [], []
    for piece, line in numbered():
        if table.width == 1 and re.fullmatch(r"[0-9\n]*", piece):
            scores.append(_compact(piece.split()))
        else:
            rows = np.reshape(list(table.rows(piece, line)), (-1, 3))
            scores.append(_compact(rows[:, 1]))
            counts += [_compact(rows[:, 2])] * (table.counts is not None)

    def place(number: int) -> str:
        rows = (row for piece, line in numbered() for row in table.rows(piece, line))
        return f"line {next(itertools.islice(rows, number, None))[0]}"

    return _as_log(_joined(scores), _joined(counts) if counts else None, hints, place, table.name)


def read_scores(path: Path, hints: Hints) -> Log:
    with path.open("rb") as file:
        if file.read(6) == b"\x93NUMPY":
            return _from_npy(path, hints)
    pieces = read_pieces(path)
    start = next(pieces, "")
    if re.match(r"\s*(\{|\[\s*[\[{])", start):
        return _from_json(path, hints)
    head = start.splitlines()[:500]
    filled = [line.strip() for line in head if line.strip()]
    title = start.index(filled[0]) + len(filled[0]) if filled and not re.search(r"[\d\[]", filled[0]) else 0
    rest = filled[bool(title) :]
    one_line = (
        len(rest) == 1 and len(re.findall(r"\d[\s,;]+\d", rest[0])) > 0 and not _UNCLEAR.fullmatch(rest[0])
    )
    is_table = title and re.search(r"[,;\t]", filled[0].strip(",;"))
    if re.match(r"\s*(array\()?\[\s*(\"?\d|np\.)", start[title:]) or (one_line and not is_table):
        return _as_log(
            _joined(_flat(itertools.chain([start[title:]], pieces))), None, hints, _entry, start[:title]
        )
    return _from_table(path, head, hints)
