"""The logs of two courses' sample programs: TDL2048-Demo at NYCU, and the assignment at NTU."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from td2048.foreign.log_checks import Skipped
from td2048.foreign.log_curves import NUMBER_PATTERN as _NUMBER
from td2048.foreign.log_curves import Lines, Log, Row, Rows, Shares, win_rates
from td2048.storage.block_summaries import BLOCK

LAB_BLOCK = re.compile(rf"(?<![\d.,])(\d{{1,15}})\s+(?:mean|avg)\s*=\s*({_NUMBER}),?\s+max\s*=\s*({_NUMBER})")
_LAB_TILE = re.compile(rf"(?<![\d.,])(\d{{1,6}})\s+({_NUMBER})\s*%\s*\(\s*({_NUMBER})\s*%\s*\)")
NTU_BLOCK = re.compile(
    rf"Episode\s+(\d{{1,15}})(?:\s*/\s*\d+)?\s*[|,]\s*Avg\.? Score:\s*({_NUMBER})"
    rf"\s*[|,]\s*Success Rate:\s*({_NUMBER})(%?)"
)


@dataclass
class _Block:
    """A line with a mean, and the two percentages of each tile's line below it."""

    line: int
    text: str
    row: Row
    tiles: dict[int, tuple[float, float]] = field(default_factory=dict)

    @property
    def has_its_end(self) -> bool:
        """Whether its table ends with a tile that no game got beyond."""
        return any(first == second for first, second in list(self.tiles.values())[-1:])

    @property
    def is_whole(self) -> bool:
        """Whether its table also begins with a smaller tile, which all games reached."""
        return self.has_its_end and len(self.tiles) > 1 and max(self.tiles[min(self.tiles)]) == 100


def _lab_blocks(lines: Lines, skipped: Skipped) -> Iterator[_Block]:
    block = None
    for number, line in lines:
        if "=" in line and (found := LAB_BLOCK.search(line)):
            if block:
                yield block
            row = {
                "line": number,
                "episode": int(found[1]),
                "mean_score": float(found[2]),
                "max_score": float(found[3]),
            }
            block = _Block(number, line, row)
        elif (
            block
            and not block.has_its_end
            and (found := _LAB_TILE.search(line))
            and int(found[1]) > max(block.tiles, default=0)
        ):
            tile = int(found[1])
            if tile & (tile - 1):
                raise ValueError(
                    f"has the tile {tile}, which is no power of 2: it is of another game, such as Threes!"
                )
            block.tiles[tile] = float(found[2]), float(found[3])
        else:
            skipped.line(number, line)
    if block:
        yield block


def _is_possible(table: dict[int, Shares]) -> bool:
    """No more games end on a tile than reach it, and fewer reach each higher tile."""
    falls = all(low.reached >= high.reached for low, high in itertools.pairwise(table.values()))
    return falls and all(shares.ended <= shares.reached for shares in table.values())


def read_lab_log(lines: Lines, skipped: Skipped) -> list[Log]:
    """The form of TDL2048-Demo: "1000  mean = 5000.5  max = 20000", and then a line for each tile.

    That line gives the games that reached the tile, and in brackets those that ended on it. Some programs swap the
    two, so both readings are followed until one of them gives an impossible table.
    """
    readings = {"usual": Rows(), "swapped": Rows()}
    were_whole: set[bool] = set()
    for block in _lab_blocks(lines, skipped):
        if were_whole == {True} and not block.has_its_end:  # It was cut off, perhaps within its numbers.
            skipped.data(block.line, block.text, 1 + len(block.tiles))
            continue
        were_whole.add(block.is_whole)
        for name, rows in list(readings.items()):
            table = {
                tile: Shares(*(pair if name == "usual" else pair[::-1])) for tile, pair in block.tiles.items()
            }
            if _is_possible(table):
                rows.add(block.row | win_rates(table))
            else:
                del readings[name]
        if not readings:
            raise ValueError(
                f"line {block.line}: the table of tiles is impossible, since the games that reach a tile must be "
                "fewer for each higher one, and include those that end on it"
            )
    rows = next(iter(readings.values()))
    return [Log.of_blocks(rows.columns(), rows.place, merges=False, usual_block=BLOCK)]


def read_ntu_log(lines: Lines, skipped: Skipped) -> list[Log]:
    """The form of a course at NTU: "Episode 100/3000 | Avg Score: 3473.12 | Success Rate: 0.02"."""
    rows, has_percent_sign = Rows(), False
    for number, line in lines:
        if found := NTU_BLOCK.search(line):
            rows.add(
                {
                    "line": number,
                    "episode": int(found[1]),
                    "mean_score": float(found[2]),
                    "win_2048": float(found[3]),
                }
            )
            has_percent_sign |= bool(found[4])
        else:
            skipped.line(number, line)
    columns = rows.columns()
    rates, assumptions = columns["win_2048"], []
    # One unit holds for the whole file.
    if has_percent_sign or (rates > 1).any():
        columns["win_2048"] = (rates / 100).round(10)
        if not has_percent_sign:
            assumptions.append("some of its success rates are above 1, so all are taken as percent")
    elif rates.any() and np.isin(rates, (0, 1)).all():
        assumptions.append("a success rate of 1 is taken as 100%")
    log = Log.of_blocks(columns, rows.place, merges=True, usual_block=100)
    log.assumptions += assumptions
    return [log]
