"""The logs of TDL2048+.

Each command prints a banner and its own command line, and then a section for training or for testing. A
section starts with a header that gives the size of its blocks, and has a line "local: ..." for each block.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from td2048.foreign.log_checks import Skipped, require_possible_blocks
from td2048.foreign.log_curves import (
    LOGGED_TILES,
    Hints,
    Lines,
    Log,
    Row,
    Rows,
    Shares,
    as_fraction,
    win_rates,
    without_prefix,
)
from td2048.foreign.log_curves import NUMBER_PATTERN as _NUMBER
from td2048.storage.block_summaries import BLOCK

_TRAINING = r"optimize\S*:|optimization:|start (?:training|optimizing)"
_TESTING = r"evaluate\S*:|verification:|start (?:testing|evaluating)"
_HEADER = re.compile(rf"(?:({_TRAINING})|{_TESTING})(.*)")
BLOCK_LINE = re.compile(rf"local:\s+avg=({_NUMBER})\s+max=({_NUMBER})\s+tile=(\d{{1,6}})\s+win=({_NUMBER})%")
_TILE_LINE = re.compile(rf"(\d{{1,6}})(?:\s+\d{{1,15}}){{3}}\s+({_NUMBER})%\s+({_NUMBER})%")
_LOADS_WEIGHTS = re.compile(r"(?:^|\s)(?:-[wn]?io?|--(?:weight-|network-)?input(?:-output)?)[\s=]")
_DEFAULT_OPTIONS = {"unit": BLOCK, "win": 2048}
_LONGEST_BANNER = 8  # Lines.


@dataclass
class _Run:
    rows: Rows = field(default_factory=Rows)
    games: int = 0
    test: Row | None = None


def read_tdl_log(lines: Lines, skipped: Skipped, _: Hints) -> list[Log]:
    """The runs in a log. A command that loads no weights starts another run."""
    reader = _Reader()
    for number, line in lines:
        if not reader.read(number, without_prefix(re.sub(r"\[[^]]{0,60}\]", "[]", line))):
            skipped.line(number, line)
    for run in reader.runs:
        require_possible_blocks(run.rows.columns(), run.rows.place)
    return [Log(run.rows.columns(), test=run.test) for run in reader.runs]


class _Reader:
    def __init__(self) -> None:
        self.runs = [_Run()]
        self._banner: list[str] | None = None  # Its lines so far, while one is being read.
        self._command = ""
        self._options = _DEFAULT_OPTIONS
        self._is_training = True
        self._has_test_blocks = False  # In this section.
        self._tiles: dict[int, Shares] = {}  # From the table of tiles that follows a test.

    def read(self, number: int, line: str) -> bool:
        """Return whether the line was understood."""
        if found := BLOCK_LINE.match(line):
            self._read_block(number, found)
        elif line.startswith("TDL2048"):
            self._banner = []
        elif found := _HEADER.match(line):
            self._read_header(line, found)
        elif self._banner is not None and len(self._banner) < _LONGEST_BANNER:
            self._banner.append(line)
        elif self._has_test_blocks and (test := self.runs[-1].test) and (found := _TILE_LINE.match(line)):
            self._tiles[int(found[1])] = Shares(reached=float(found[3]), ended=float(found[2]))
            test.update(win_rates(self._tiles))
        else:
            return line.startswith("total:")  # That only sums up the blocks so far.
        return True

    def _read_header(self, line: str, found: re.Match[str]) -> None:
        if self._banner is not None:
            self._command = next((each for each in self._banner if re.search(r"\s--?[a-z]", each)), "")
            self._banner = None
            if (self.runs[-1].games or self.runs[-1].test) and not _LOADS_WEIGHTS.search(self._command):
                self.runs.append(_Run())
        self._is_training = bool(found[1])
        is_old_header = not line.startswith(("optimize", "evaluate"))
        typed = _typed_options(self._command, self._is_training) if is_old_header else {}
        self._options = _DEFAULT_OPTIONS | typed | _block_options(found[2])
        self._has_test_blocks = False
        self._tiles = {}

    def _read_block(self, number: int, found: re.Match[str]) -> None:
        run, top_tile = self.runs[-1], int(found[3])
        row = {"games": self._options["unit"], "mean_score": float(found[1]), "max_score": float(found[2])}
        for tile in LOGGED_TILES:
            if tile == self._options["win"]:
                row[f"win_{tile}"] = as_fraction(float(found[4]))
            else:
                row[f"win_{tile}"] = 0.0 if tile > top_tile else math.nan
        if self._is_training:
            run.games += self._options["unit"]
            run.rows.add({"line": number, "episode": run.games, **row})
            run.test = None  # An earlier test says nothing about these weights.
        else:
            require_possible_blocks(
                {name: np.array([value]) for name, value in row.items()}, lambda _: f"line {number}"
            )
            run.test = _pooled(run.test, row) if self._has_test_blocks else row
            self._has_test_blocks = True


def _block_options(words: str) -> dict[str, int]:
    """The games in a block and the winning tile, from COUNTxUNIT:WIN or unit=N win=N."""
    short = re.search(r"(?:^|\s)\d{1,15}(?:x([1-9]\d{0,9}))?(?::([1-9]\d{0,5}))?(?:\s|$)", words)
    given = dict(zip(("unit", "win"), short.groups(), strict=True)) if short else {}
    given.update(re.findall(r"\b(unit|win)[= ]([1-9]\d{0,9})", words))
    return {name: int(value) for name, value in given.items() if value}


def _typed_options(command: str, training: bool) -> dict[str, int]:
    """The same options from the command line, since the headers of old versions do not have them."""
    flags = "-t|--train|--optimize" if training else "-e|--test|--evaluate"
    shared = " ".join(re.findall(r"--((?:unit|win)[= ]\d+)", command.replace(" -u ", " --unit ")))
    own = re.search(rf"\s(?:{flags})[\s=]+(.*?)(?=\s-|$)", command)
    return _block_options(shared.replace(" ", "=", 1)) | _block_options(own[1] if own else "")


def _pooled(earlier: Row | None, row: Row) -> Row:
    """Two blocks of test games as one."""
    if not earlier:
        return row
    games = earlier["games"] + row["games"]
    means = {name: (earlier[name] * earlier["games"] + row[name] * row["games"]) / games for name in row}
    return means | {"games": games, "max_score": max(earlier["max_score"], row["max_score"])}
