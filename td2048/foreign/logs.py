"""Reading other programs' logs as learning curves. This module tells their forms apart.

A file is read only as far as all of it can be accounted for. The logs of known programs have readers of their own, in
`course_logs.py` and `tdl_logs.py`. Any other becomes a sheet, and `sheet_columns.py` reads that or asks the user.
"""

import itertools
import re
from pathlib import Path

from td2048.errors import InputError
from td2048.foreign import course_logs, sheets, tdl_logs
from td2048.foreign.file_kinds import require_readable_kind, why_no_games
from td2048.foreign.labelled_lines import labelled_in, matching_lines
from td2048.foreign.log_checks import Skipped
from td2048.foreign.log_curves import Hints, Lines, Log
from td2048.foreign.sheet_columns import logs_in
from td2048.foreign.sheets import Sheet
from td2048.text import UNREADABLE, read_pieces
from td2048.units import size

__all__ = ["LOG_ENDINGS", "Hints", "Log", "UnreadableLogError", "read_logs"]

MAX_BYTES = 2**27
LOG_ENDINGS = (".log", ".x")


_FIRST_LINES = 500
_PROGRAMS = (
    ("TDL2048+", "local:", tdl_logs.BLOCK_LINE, tdl_logs.read_tdl_log),
    ("the course's sample program", "max", course_logs.LAB_BLOCK, course_logs.read_lab_log),
    ("NTU's assignment", "Success", course_logs.NTU_BLOCK, course_logs.read_ntu_log),
)


class UnreadableLogError(InputError):
    """The fault lies with one file, and not with the flags."""


def _lines(path: Path) -> Lines:
    return enumerate((line for piece in read_pieces(path) for line in piece.splitlines()), 1)


def _of_known_program(path: Path, hints: Hints) -> list[Log] | None:
    """Its program is told by the first line that only one of them writes."""
    for piece in read_pieces(path):
        for program, word, block, read in _PROGRAMS:
            if word in piece and block.search(piece):
                logs = read(
                    ((number, line.strip()) for number, line in _lines(path)), skipped := Skipped(), hints
                )
                has_unused = hints.column or hints.games_per_line or hints.by
                unused = ["it needs no --column, --games-per-line or --by"] if has_unused else []
                logs[0].assumptions = [
                    f"read as a log of {program}",
                    *logs[0].assumptions,
                    *unused,
                    *skipped.notes,
                ]
                return logs
    return None


def _sheet_of(path: Path, hints: Hints) -> Sheet | None:
    with path.open("rb") as file:
        if file.read(6) == b"\x93NUMPY":
            return sheets.array_in(path)
    if hints.line:
        return matching_lines(_lines(path), hints)
    pieces = read_pieces(path)
    start = next(pieces, "")
    if re.match(r"(\s*(//|#).*\n)*\s*(\{|\[\s*[\[{])", start[:10_000]):
        return sheets.json_in(path, hints)
    head = start.splitlines()[:_FIRST_LINES]
    filled = [line.strip() for line in head if line.strip()]
    title = filled.pop(0) if filled and not re.search(r"[\d\[]|\w[,;\t]\s*\w", filled[0]) else ""
    body = start[start.index(title) + len(title) :]
    is_bracketed = re.match(r"\s*(array\()?\[\s*(np\.|\"?\d[\d.eE+\"]*(\s*[,\]]|\s+\d))", body)
    if is_bracketed or (
        len(filled) == 1 and re.fullmatch(r"[\d.]+([\s,;]+[\d.]+){2,}[,;]?", filled[0][:1000].rstrip(" ."))
    ):
        return sheets.list_in(itertools.chain([body], pieces), title)
    counts_cells = (hints.column or "").isdecimal()
    return (None if counts_cells else labelled_in(head, _lines(path), hints)) or sheets.table_in(
        head, _lines(path), hints
    )


def _read(path: Path, hints: Hints) -> list[Log]:
    logs = None if hints.line else _of_known_program(path, hints)
    if logs is None:
        sheet = _sheet_of(path, hints)
        logs = logs_in(sheet, hints) if sheet else []
    if hints.line and not logs:  # Among a class's logs, some may need --line and others not.
        logs = _of_known_program(path, hints) or []
    if not (logs := [log for log in logs if log.games or log.test]):
        raise ValueError(f"has no line of the form {hints.line!r}" if hints.line else why_no_games(path))
    return logs


def read_logs(path: Path, hints: Hints) -> list[Log]:
    """The runs in a file. It has several if it has a column of seeds or players, or is of several commands."""
    try:
        if not path.is_file():
            raise ValueError("is not a file")
        require_readable_kind(path)
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"has {size(path.stat().st_size)}, but a log may have {size(MAX_BYTES)}")
        return _read(path, hints)
    except InputError:
        raise
    except OSError as error:
        raise UnreadableLogError(f"{path} cannot be read: {error.strerror}") from None
    except ValueError as error:
        comma = "," if str(error).startswith(("line", "entry")) else ""
        raise UnreadableLogError(
            f"{path}{comma} {error}{_first_rows(path) if '--' in str(error) else ''}"
        ) from None


def _first_rows(path: Path) -> str:
    """What the user needs to see, to choose the flags."""
    lines = (" ".join(line[:200].split())[:60] for _, line in _lines(path) if line.strip())
    shown = " / ".join(map(repr, itertools.islice(lines, 3)))
    return f". It begins {shown}" if UNREADABLE not in shown else ""
