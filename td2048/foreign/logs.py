"""Other programs' logs, in the forms that people save them in. No log is ever held whole in memory."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from td2048.errors import InputError
from td2048.foreign.log_curves import TILES, Hints, Log, Row, Rows
from td2048.foreign.score_files import read_scores
from td2048.storage.game_log import BLOCK
from td2048.text import read_pieces
from td2048.units import size

__all__ = ["LOG_ENDINGS", "Hints", "Log", "read_logs"]

MAX_BYTES = 2**27
LOG_ENDINGS = (".log", ".x")

_NUMBER = r"\d{1,15}(?:\.\d{0,20})?(?:[eE][+-]?\d{1,2})?"
# What a logger or a progress bar puts before each line: a time, a level, or the bar itself.
_PREFIX = re.compile(
    r"(?:\[[^]]{0,60}\]|\d{4}[-/]\d\d[-/]\d\dT?|\d\d:\d\d:\d\d[.,\d]{0,10}Z?|(?:INFO|DEBUG)(?::\w*:)?|"
    r".{0,60}?\d%\|[^]]{0,300}\]|[-|:\s])+"
)
_LAB_BLOCK = re.compile(
    rf"(?<![\d.,])(\d{{1,15}})\s+(?:mean|avg)\s*=\s*({_NUMBER}),?\s+max\s*=\s*({_NUMBER})"
)
_LAB_TILE = re.compile(rf"(?<![\d.,])(\d{{1,6}})\s+({_NUMBER})\s*%\s*\(\s*({_NUMBER})\s*%\s*\)")
_NTU_BLOCK = re.compile(
    rf"Episode\s+(\d{{1,15}})(?:\s*/\s*\d+)?\s*[|,]\s*Avg\.? Score:\s*({_NUMBER})"
    rf"\s*[|,]\s*Success Rate:\s*({_NUMBER})(%?)"
)
_TDL_TRAINING = r"optimize\S*:|optimization:|start (?:training|optimizing)"
_TDL_TESTING = r"evaluate\S*:|verification:|start (?:testing|evaluating)"
_TDL_HEADER = re.compile(rf"(?:({_TDL_TRAINING})|{_TDL_TESTING})(.*)")
_TDL_BLOCK = re.compile(rf"local:\s+avg=({_NUMBER})\s+max=({_NUMBER})\s+tile=(\d{{1,6}})\s+win=({_NUMBER})%")
_TDL_TILE = re.compile(rf"(\d{{1,6}})(?:\s+\d{{1,15}}){{3}}\s+{_NUMBER}%\s+({_NUMBER})%")
_TDL_INPUT = re.compile(r"(?:^|\s)(?:-[wn]?io?|--(?:weight-|network-)?input(?:-output)?)[\s=]")


def _reach_rates(listed: dict[int, float]) -> Row:
    """A tile on which no game ended has no line: its rate is that of the next higher one."""
    ascending = sorted(listed.items())
    return {f"win_{tile}": next((_share(p) for top, p in ascending if top >= tile), 0.0) for tile in TILES}


def _share(percent: float) -> float:
    return round(percent / 100, 10)


def _lab(lines: Iterable[str]) -> list[Log]:
    rows = Rows()
    row: Row | None = None
    listed: dict[int, float] = {}
    for line in lines:
        if "=" in line and (found := _LAB_BLOCK.search(line)):
            row = {"episode": int(found[1]), "mean_score": float(found[2]), "max_score": float(found[3])}
            listed = {}
        elif row and (found := _LAB_TILE.search(line)):
            if (tile := int(found[1])) & tile - 1:
                raise ValueError(
                    f"has the tile {tile}, which is no power of 2: it is of another game, such as Threes!"
                )
            listed[tile] = float(found[2])
            # Only on a block's last line did all the games that reached a tile also end on it.
            if float(found[2]) == float(found[3]):
                rows.add({**row, **_reach_rates(listed)})
                row = None
    return [Log.of_blocks(rows.columns(), merges=False, usual_block=BLOCK)]


def _ntu(lines: Iterable[str]) -> list[Log]:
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


def _block_options(words: str) -> dict[str, int]:
    """The games in a block and the winning tile, from COUNTxUNIT:WIN or unit=N win=N."""
    short = re.search(r"(?:^|\s)\d{1,15}(?:x([1-9]\d{0,9}))?(?::([1-9]\d{0,5}))?(?:\s|$)", words)
    given = dict(zip(("unit", "win"), short.groups(), strict=True)) if short else {}
    given.update(re.findall(r"\b(unit|win)[= ]([1-9]\d{0,9})", words))
    return {name: int(value) for name, value in given.items() if value}


def _typed_options(command: str, training: bool) -> dict[str, int]:
    """Old versions have them only in the command line that they print."""
    flags = "-t|--train|--optimize" if training else "-e|--test|--evaluate"
    shared = " ".join(re.findall(r"--((?:unit|win)[= ]\d+)", command.replace(" -u ", " --unit ")))
    own = re.search(rf"\s(?:{flags})[\s=]+(.*?)(?=\s-|$)", command)
    return _block_options(shared.replace(" ", "=", 1)) | _block_options(own[1] if own else "")


@dataclass
class _TdlRun:
    """TDL2048+ says how large its blocks are, and numbers them anew in each section."""

    rows: Rows = field(default_factory=Rows)
    games: int = 0
    test: Row | None = None


def _tdl(lines: Iterable[str]) -> list[Log]:
    logs, options, command = [_TdlRun()], {"unit": BLOCK, "win": 2048}, ""
    preamble: list[str] | None = None
    tests: list[Row] | None = None
    listed: dict[int, float] = {}
    for line in lines:
        log = logs[-1]
        if prefix := _PREFIX.match(line):
            line = line[prefix.end() :]
        if found := _TDL_BLOCK.match(line):
            row = {"games": options["unit"], "mean_score": float(found[1]), "max_score": float(found[2])}
            for tile in TILES:
                unknown = 0.0 if tile > int(found[3]) else math.nan
                row[f"win_{tile}"] = _share(float(found[4])) if tile == options["win"] else unknown
            if tests is None:
                log.games += options["unit"]
                log.rows.add({"episode": log.games, **row})
                log.test = None  # An earlier test says nothing about these weights.
            else:
                log.test = _pooled(log.test, row) if tests else row
                tests[:] = [row]
        elif line.startswith("TDL2048"):
            preamble = []
        elif found := _TDL_HEADER.match(line):
            if preamble is not None:
                command, preamble = (
                    next((each for each in preamble if re.search(r"\s--?[a-z]", each)), ""),
                    None,
                )
                if (log.games or log.test) and not _TDL_INPUT.search(command):
                    logs.append(_TdlRun())  # This command loads no weights, so it starts another run.
            training = bool(found[1])
            typed = {} if line.startswith(("optimize", "evaluate")) else _typed_options(command, training)
            options = {"unit": BLOCK, "win": 2048} | typed | _block_options(found[2])
            tests, listed = None if training else [], {}
        elif preamble is not None and len(preamble) < 8:
            preamble.append(line)
        elif tests and log.test and (found := _TDL_TILE.match(line)):
            listed[int(found[1])] = float(found[2])
            if line.split()[-2] == line.split()[-1]:
                log.test.update(_reach_rates(listed))
    return [Log(log.rows.columns(), test=log.test) for log in logs]


def _pooled(earlier: Row | None, row: Row) -> Row:
    if not earlier:
        return row
    games = earlier["games"] + row["games"]
    means = {name: (earlier[name] * earlier["games"] + row[name] * row["games"]) / games for name in row}
    return means | {"games": games, "max_score": max(earlier["max_score"], row["max_score"])}


def _lines(path: Path) -> Iterator[str]:
    return (line.strip() for piece in read_pieces(path) for line in piece.splitlines())


def _reader(path: Path) -> Callable[[Iterable[str]], list[Log]] | None:
    """By the first line that only one program writes."""
    for piece in read_pieces(path):
        for words, block, read in (
            ("local:", _TDL_BLOCK, _tdl),
            ("max", _LAB_BLOCK, _lab),
            ("Success", _NTU_BLOCK, _ntu),
        ):
            if words in piece and block.search(piece):
                return read
    return None


def read_logs(path: Path, hints: Hints) -> list[Log]:
    """The runs in a file. It has several where separate runs were appended to it."""
    try:
        if not path.is_file():
            raise ValueError("is not a file")
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"has {size(path.stat().st_size)}, but a log may have {size(MAX_BYTES)}")
        logs = read(_lines(path)) if (read := _reader(path)) else [read_scores(path, hints)]
        if read and hints != Hints():
            logs[0].assumptions.append(
                "it names its scores and counts its games, so --column and --games-per-line are not used"
            )
        if not (logs := [log for log in logs if log.games or log.test]):
            raise ValueError("holds no whole block of a log that td2048 knows, and is no list of scores")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}{',' if str(error).startswith('line') else ''} {error}") from None
    return logs
