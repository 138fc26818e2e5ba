"""Reading other programs' logs as learning curves. This module tells their forms apart, and reads two of
them.

The others are in `tdl_logs.py` and `score_files.py`. No log is ever held in memory as a whole.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from td2048.errors import InputError
from td2048.foreign import tdl_logs
from td2048.foreign.log_curves import NUMBER_PATTERN as _NUMBER
from td2048.foreign.log_curves import Hints, Log, Row, Rows, win_rates
from td2048.foreign.score_files import read_scores
from td2048.storage.block_summaries import BLOCK
from td2048.text import read_pieces
from td2048.units import size

__all__ = ["LOG_ENDINGS", "Hints", "Log", "read_logs"]

MAX_BYTES = 2**27
LOG_ENDINGS = (".log", ".x")

_LAB_BLOCK = re.compile(
    rf"(?<![\d.,])(\d{{1,15}})\s+(?:mean|avg)\s*=\s*({_NUMBER}),?\s+max\s*=\s*({_NUMBER})"
)
_LAB_TILE = re.compile(rf"(?<![\d.,])(\d{{1,6}})\s+({_NUMBER})\s*%\s*\(\s*({_NUMBER})\s*%\s*\)")
_NTU_BLOCK = re.compile(
    rf"Episode\s+(\d{{1,15}})(?:\s*/\s*\d+)?\s*[|,]\s*Avg\.? Score:\s*({_NUMBER})"
    rf"\s*[|,]\s*Success Rate:\s*({_NUMBER})(%?)"
)


def _read_lab_log(lines: Iterable[str]) -> list[Log]:
    """The form of TDL2048-Demo: "1000  mean = 5000.5  max = 20000", and then a line for each tile."""
    rows = Rows()
    row: Row | None = None
    percent_reaching: dict[int, float] = {}
    for line in lines:
        if "=" in line and (found := _LAB_BLOCK.search(line)):
            row = {"episode": int(found[1]), "mean_score": float(found[2]), "max_score": float(found[3])}
            percent_reaching = {}
        elif row and (found := _LAB_TILE.search(line)):
            tile = int(found[1])
            if tile & (tile - 1):
                raise ValueError(
                    f"has the tile {tile}, which is no power of 2: it is of another game, such as Threes!"
                )
            percent_reaching[tile] = float(found[2])
            # Only on a block's last line did all the games that reached a tile also end on it.
            if float(found[2]) == float(found[3]):
                rows.add({**row, **win_rates(percent_reaching)})
                row = None
    return [Log.of_blocks(rows.columns(), merges=False, usual_block=BLOCK)]


def _read_ntu_log(lines: Iterable[str]) -> list[Log]:
    """The form of a course at NTU: "Episode 100/3000 | Avg Score: 3473.12 | Success Rate: 0.02"."""
    rows, has_percent_sign = Rows(), False
    for found in filter(None, map(_NTU_BLOCK.search, lines)):
        rows.add({"episode": int(found[1]), "mean_score": float(found[2]), "win_2048": float(found[3])})
        has_percent_sign |= bool(found[4])
    columns = rows.columns()
    rates, assumptions = columns["win_2048"], []
    # One unit holds for the whole file.
    if has_percent_sign or (rates > 1).any():
        columns["win_2048"] = (rates / 100).round(10)
        if not has_percent_sign:
            assumptions.append("some of its success rates are above 1, so all are taken as percent")
    elif rates.any() and np.isin(rates, (0, 1)).all():
        assumptions.append("a success rate of 1 is taken as 100%")
    log = Log.of_blocks(columns, merges=True, usual_block=100)
    log.assumptions += assumptions
    return [log]


def _lines(path: Path) -> Iterator[str]:
    return (line.strip() for piece in read_pieces(path) for line in piece.splitlines())


def _reader(path: Path) -> Callable[[Iterable[str]], list[Log]] | None:
    """The function that reads this file, judged by the first line that only one program writes."""
    for piece in read_pieces(path):
        for words, block, read in (
            ("local:", tdl_logs.BLOCK_LINE, tdl_logs.read_tdl_log),
            ("max", _LAB_BLOCK, _read_lab_log),
            ("Success", _NTU_BLOCK, _read_ntu_log),
        ):
            if words in piece and block.search(piece):
                return read
    return None


def read_logs(path: Path, hints: Hints) -> list[Log]:
    """The runs in a file. It has several if separate runs were appended to it."""
    try:
        if not path.is_file():
            raise ValueError("is not a file")
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"has {size(path.stat().st_size)}, but a log may have {size(MAX_BYTES)}")
        read = _reader(path)
        logs = read(_lines(path)) if read else [read_scores(path, hints)]
        if read and hints != Hints():
            logs[0].assumptions.append(
                "it names its scores and counts its games, so --column and --games-per-line are not used"
            )
        logs = [log for log in logs if log.games or log.test]
        if not logs:
            raise ValueError(
                "has no whole block of games in a form of log that td2048 knows, and is no list of scores"
            )
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except ValueError as error:
        comma = "," if str(error).startswith("line") else ""
        raise InputError(f"{path}{comma} {error}") from None
    return logs
