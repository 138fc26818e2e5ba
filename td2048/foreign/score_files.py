"""Files that hold only scores: telling their form, and reading lists, JSON and .npy.

Each function raises ValueError with the reason.
"""

import itertools
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from td2048.foreign import score_columns
from td2048.foreign.log_checks import Skipped
from td2048.foreign.log_curves import Hints, Log
from td2048.foreign.score_columns import UNCLEAR, Numbers, as_log, compact, joined, parse_number
from td2048.foreign.score_tables import read_lines
from td2048.text import read_pieces

_MOST_JSON_BYTES = 2**24
_SAMPLE_LINES = 500
_COMMENT = re.compile(r"^[ \t]*(//|#).*|/\*(?s:.{0,2000}?)\*/", re.MULTILINE)


def read_scores(path: Path, hints: Hints, skipped: Skipped) -> list[Log]:
    """Read a file that holds scores, in whichever form its first bytes or lines show."""
    with path.open("rb") as file:
        if file.read(6) == b"\x93NUMPY":
            return _from_npy(path, hints)
    pieces = read_pieces(path)
    start = next(pieces, "")
    if re.search(r"\A\s*\{.*\}\s*\n\s*\{", start):  # An object on each line is a line of labelled numbers.
        return read_lines(path, start.splitlines()[:_SAMPLE_LINES], hints, skipped)
    if re.match(r"\s*(\{|\[\s*[\[{])", _COMMENT.sub("", start)) or re.search(r'"\s*:\s*\[\s*\n\s*\d', start):
        return _from_json(path, hints)
    head = start.splitlines()[:_SAMPLE_LINES]
    filled = [line.strip() for line in head if line.strip()]
    title = filled.pop(0) if filled and not re.search(r"[\d\[]", filled[0]) else ""
    body = start[start.index(title) + len(title) :]
    is_bracketed = re.match(r"\s*(array\()?\[\s*(np\.|\"?\d[\d.eE+\"]*(\s*[,\]]|\s+\d))", body)
    is_one_line = (
        len(filled) == 1 and re.search(r"\d[\s,;]+\d", filled[0]) and not UNCLEAR.fullmatch(filled[0])
    )
    has_headings = re.search(r"[,;\t]", title.strip(",;"))
    if is_bracketed or (is_one_line and not has_headings):
        return [as_log(joined(_side_by_side(itertools.chain([body], pieces))), None, hints, _entry, title)]
    return read_lines(path, head, hints, skipped)


def _entry(index: int) -> str:
    return f"entry {index + 1}"


def _side_by_side(pieces: Iterable[str]) -> Iterator[Numbers]:
    """Scores as in a JSON list or a printed one."""
    line = 1
    for piece in pieces:
        words = re.sub(r"(?:np\.)?(?:u?int|float)\d+|array|[][(),;\"]", " ", piece).split()
        if not all(map(str.isdecimal, words)):
            if "..." in words:
                raise ValueError(
                    "was printed with ... in place of most scores; save the array with numpy.save"
                )
            for word in words:
                parse_number(word, line)
        yield compact(words)
        line += piece.count("\n")


def _from_columns(columns: Sequence[Any], names: Sequence[str], hints: Hints) -> list[Log]:
    def values_of(column: int) -> Numbers:
        try:
            return np.asarray(columns[column], float).reshape(len(columns[column]))
        except (TypeError, ValueError, OverflowError):
            raise ValueError("holds something other than lists of numbers") from None

    score, count, seed, assumptions = score_columns.choose_columns(
        names, lambda column: list(columns[column][:_SAMPLE_LINES]), hints
    )
    for other in (count, seed):
        if other is not None and len(columns[other]) != len(columns[score]):
            lengths = f"{len(columns[other]):,} {names[other]}, but {len(columns[score]):,} {names[score]}"
            raise ValueError(f"has {lengths}, so it does not say which game each score belongs to")
    counts = None if count is None else values_of(count)
    seeds = None if seed is None else np.array(list(map(str, columns[seed])))
    logs = score_columns.logs_by_seed(values_of(score), counts, seeds, hints, _entry, names[score])
    logs[0].assumptions += assumptions
    return logs


def _from_npy(path: Path, hints: Hints) -> list[Log]:
    try:
        stored = np.load(path, mmap_mode="r").squeeze()
    except Exception:
        raise ValueError("is not an array of numbers, or is cut off") from None
    if stored.dtype.kind not in "iuf" or stored.ndim > 2 or not stored.size:
        raise ValueError("must hold numbers: a score for each game, or a row for each")
    if stored.ndim < 2:
        return [as_log(np.array(stored, ndmin=1), None, hints, _entry)]
    return _from_columns(list(stored.T[:100]), [""] * min(stored.shape[1], 100), hints)


def _from_json(path: Path, hints: Hints) -> list[Log]:
    """Named lists, or a list of rows. Comments are allowed."""
    if path.stat().st_size > _MOST_JSON_BYTES:
        raise ValueError("is too large for JSON that is more than one list of scores")
    try:
        content = json.loads(_COMMENT.sub("", "".join(read_pieces(path))))
        if isinstance(content, list) and isinstance(content[0], dict):
            content = {name: [row[name] for row in content] for name in content[0]}
        if isinstance(content, dict):
            named = {name: values for name, values in content.items() if isinstance(values, list)}
            names, columns = list(named), list(named.values())
        else:
            columns = content if len(content) == 1 else list(map(list, zip(*content, strict=True)))
            names = [""] * len(columns)
        if not columns:
            raise KeyError
    except (ValueError, RecursionError, KeyError, TypeError, IndexError):
        raise ValueError("begins like JSON, but is cut off, or holds no list or table of scores") from None
    return _from_columns(columns, names, hints)
