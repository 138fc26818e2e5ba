"""Reading other programs' logs, and plain lists of scores, in the forms that people save them in."""

import codecs
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from td2048.engine.records import TILES
from td2048.errors import InputError
from td2048.storage.gamelog import BLOCK
from td2048.units import size

MAX_BYTES = 2**27

Row = dict[str, float]

_NUMBER = r"\d{1,15}(?:\.\d{0,20})?(?:[eE][+-]?\d{1,2})?"
_LAB_BLOCK = re.compile(rf"(\d{{1,15}})\s+(?:mean|avg)\s*=\s*({_NUMBER})\s+max\s*=\s*({_NUMBER})")
_LAB_TILE = re.compile(rf"(\d{{1,6}})\s+({_NUMBER})\s*%\s*\(\s*({_NUMBER})\s*%\s*\)")
_TDL_HEADER = re.compile(r"(optimize|evaluate)\S*:\s+\d{1,15}(?:x([1-9]\d{0,9}))?(?::(\d{1,6}))?(.*)")
_TDL_BLOCK = re.compile(rf"local:\s+avg=({_NUMBER})\s+max=({_NUMBER})\s+tile=(\d{{1,6}})\s+win=({_NUMBER})%")
_TDL_TILE = re.compile(rf"(\d{{1,6}})(?:\s+\d{{1,15}}){{3}}\s+{_NUMBER}%\s+({_NUMBER})%")
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")


@dataclass
class Log:
    blocks: list[Row] = field(default_factory=list)  # episode, games, mean_score, max_score, win_1024, ...
    test: Row | None = None  # The same without episode, if the log has test games.


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[:200].count(0) > len(data[:200]) // 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    # Only ASCII matters. PowerShell's >> can add UTF-16 to a file that began as UTF-8.
    return data.decode(encoding, "replace").replace("\0", "").replace("\ufeff", "")


def _reach_rates(listed: dict[int, float]) -> Row:
    """A tile on which no game ended has no line: its rate is that of the next higher one."""
    ascending = sorted(listed.items())
    return {f"win_{tile}": next((_share(p) for top, p in ascending if top >= tile), 0.0) for tile in TILES}


def _share(percent: float) -> float:
    return round(percent / 100, 10)


def _lab(lines: list[str]) -> Log:
    log, before, last = Log(), 0, 0
    row: Row | None = None
    listed: dict[int, float] = {}
    for line in lines:
        if found := _LAB_BLOCK.match(line):
            count = int(found[1])
            if count <= last:  # A continued run counts from the start again.
                before, last = before + last, 0
            games = min(count - last, BLOCK) if count % BLOCK == 0 else count - last
            row = {"episode": before + count, "games": games, "mean_score": float(found[2])}
            row["max_score"], last, listed = float(found[3]), count, {}
        elif row and (found := _LAB_TILE.match(line)):
            listed[int(found[1])] = float(found[2])
            # Only on a block's last line did all the games that reached a tile also end on it.
            if float(found[2]) == float(found[3]):
                log.blocks.append({**row, **_reach_rates(listed)})
                row = None
    return log


def _tdl(lines: list[str]) -> Log:
    log, episode, games, win_tile = Log(), 0, BLOCK, 2048
    tests: list[Row] | None = None
    listed: dict[int, float] = {}
    for line in lines:
        if found := _TDL_HEADER.match(line):
            options = dict(re.findall(r"\b(unit|win)=([1-9]\d{0,9})", found[4]))
            games = int(options.get("unit") or found[2] or BLOCK)
            win_tile = int(options.get("win") or found[3] or 2048)
            tests, listed = ([] if found[1] == "evaluate" else None), {}
        elif found := _TDL_BLOCK.match(line):
            row = {"games": games, "mean_score": float(found[1]), "max_score": float(found[2])}
            for tile in TILES:
                unknown = 0.0 if tile > int(found[3]) else math.nan
                row[f"win_{tile}"] = _share(float(found[4])) if tile == win_tile else unknown
            if tests is None:
                episode += games
                log.blocks.append({"episode": episode, **row})
                log.test = None  # An earlier test says nothing about these weights.
            else:
                tests.append(row)
                log.test = {name: sum(test[name] for test in tests) / len(tests) for name in row}
                log.test.update(games=games * len(tests), max_score=max(test["max_score"] for test in tests))
        elif tests and log.test and (found := _TDL_TILE.match(line)):
            listed[int(found[1])] = float(found[2])
            if line.split()[-2] == line.split()[-1]:
                log.test.update(_reach_rates(listed))
    return log


def _score(line: str) -> float | None:
    # 12.345 and 12,345 may be thousands or a fraction, and a score is a whole number.
    text = line.strip("\"',; \t")
    plain = re.fullmatch(_NUMBER, text) and not re.fullmatch(r"\d{1,3}\.\d{3}", text)
    return float(text) if plain and float(text).is_integer() else None


def _scores(lines: list[str], path: Path) -> Log:
    wordless = [
        (n, line)
        for n, line in enumerate(lines, 1)
        if re.fullmatch(r"\W*\d[\d\W]*([eE]\W?\d+)?\W*", line[:80])
    ]
    if len(wordless) * 3 < sum(map(bool, lines)):
        return Log()
    scores = []
    for number, line in wordless:
        if (score := _score(line)) is None:
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} is not a score. Write one whole number a line"
            )
        scores.append(score)
    log = Log()
    for start in range(0, len(scores), BLOCK):
        block = scores[start : start + BLOCK]
        row = {"episode": start + len(block), "games": len(block), "mean_score": sum(block) / len(block)}
        log.blocks.append({**row, "max_score": max(block), **{f"win_{tile}": math.nan for tile in TILES}})
    return log


def read_log(path: Path) -> Log:
    try:
        if not path.is_file():
            raise InputError(f"{path} is not a file")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} has {size(path.stat().st_size)}, but a log may have {size(MAX_BYTES)}")
        lines = [line.strip() for line in _COLOUR.sub("", _decode(path.read_bytes())).splitlines()]
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if any(map(_TDL_BLOCK.match, lines)):
        log = _tdl(lines)
    elif any(map(_LAB_BLOCK.match, lines)):
        log = _lab(lines)
    else:
        log = _scores(lines, path)
    if not log.blocks and not log.test:
        raise InputError(f"{path} holds no whole block of a lab or TDL2048+ log, and is no list of scores")
    return log
