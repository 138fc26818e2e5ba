"""Reading other programs' logs as learning curves. This module tells their forms apart.

The readers are in `course_logs.py`, `tdl_logs.py` and `score_files.py`, and `log_checks.py` checks what they find.
No log is ever held in memory as a whole.
"""

from collections.abc import Callable
from pathlib import Path

from td2048.errors import InputError
from td2048.foreign import course_logs, tdl_logs
from td2048.foreign.file_kinds import require_readable_kind, why_no_games
from td2048.foreign.log_checks import Skipped
from td2048.foreign.log_curves import Hints, Lines, Log
from td2048.foreign.score_files import read_scores
from td2048.text import read_pieces
from td2048.units import size

__all__ = ["LOG_ENDINGS", "Hints", "Log", "read_logs"]

MAX_BYTES = 2**27
LOG_ENDINGS = (".log", ".x")


def _lines(path: Path) -> Lines:
    return enumerate((line.strip() for piece in read_pieces(path) for line in piece.splitlines()), 1)


def _reader(path: Path) -> Callable[[Lines, Skipped], list[Log]] | None:
    """The function that reads this file, judged by the first line that only one program writes."""
    for piece in read_pieces(path):
        for words, block, read in (
            ("local:", tdl_logs.BLOCK_LINE, tdl_logs.read_tdl_log),
            ("max", course_logs.LAB_BLOCK, course_logs.read_lab_log),
            ("Success", course_logs.NTU_BLOCK, course_logs.read_ntu_log),
        ):
            if words in piece and block.search(piece):
                return read
    return None


def read_logs(path: Path, hints: Hints) -> list[Log]:
    """The runs in a file. It has several if separate runs were appended to it, or if it has a column of seeds."""
    try:
        if not path.is_file():
            raise ValueError("is not a file")
        require_readable_kind(path)
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"has {size(path.stat().st_size)}, but a log may have {size(MAX_BYTES)}")
        read, skipped = _reader(path), Skipped()
        logs = read(_lines(path), skipped) if read else read_scores(path, hints, skipped)
        logs = [log for log in logs if log.games or log.test]
        if not logs:
            raise ValueError(why_no_games(path))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except ValueError as error:
        comma = "," if str(error).startswith(("line", "entry")) else ""
        raise InputError(f"{path}{comma} {error}") from None
    if read and hints != Hints():
        logs[0].assumptions.append(
            "it names its scores and counts its games, so --column and --games-per-line are not used"
        )
    logs[0].assumptions += skipped.notes
    return logs
