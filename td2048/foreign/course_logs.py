"""The logs of two courses' sample programs: TDL2048-Demo at NYCU, and the assignment at NTU."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from td2048.foreign.log_checks import Skipped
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
)
from td2048.foreign.log_curves import NUMBER_PATTERN as _NUMBER
from td2048.storage.block_summaries import BLOCK, Columns

LAB_BLOCK = re.compile(rf"(?<![\d.,])(\d{{1,15}})\s+(?:mean|avg)\s*=\s*({_NUMBER}),?\s+max\s*=\s*({_NUMBER})")
_LAB_TILE = re.compile(rf"(?<![\d.,])(\d{{1,6}})\s+({_NUMBER})\s*%\s*(?:\(\s*({_NUMBER})\s*%\s*\)|$)")
NTU_BLOCK = re.compile(
    rf"Episode\s+(\d{{1,15}})(?:\s*/\s*\d+)?\s*[|,]\s*Avg\.? Score:\s*({_NUMBER})"
    rf"\s*[|,]\s*Success Rate:\s*({_NUMBER})(%?)"
)


@dataclass
class _Block:
    """A line with a mean, and the percentages of each tile's line below it: two in `tiles`, or one in `singles`."""

    line: int
    text: str
    row: Row
    tiles: dict[int, tuple[float, float]] = field(default_factory=dict)
    singles: dict[int, float] = field(default_factory=dict)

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
            and int(found[1]) > max([0, *block.tiles, *block.singles])
        ):
            tile = int(found[1])
            if tile & (tile - 1):
                raise ValueError(
                    f"has the tile {tile}, which is no power of 2: it is of another game, such as Threes!"
                )
            if found[3]:
                block.tiles[tile] = float(found[2]), float(found[3])
            else:
                block.singles[tile] = float(found[2])
        else:
            skipped.line(number, line)
    if block:
        yield block


def _is_possible(table: dict[int, Shares]) -> bool:
    """No more games end on a tile than reach it, and fewer reach each higher tile."""
    falls = all(low.reached >= high.reached for low, high in itertools.pairwise(table.values()))
    return falls and all(shares.ended <= shares.reached for shares in table.values())


def read_lab_log(lines: Lines, skipped: Skipped, hints: Hints) -> list[Log]:
    """The form of TDL2048-Demo: "1000  mean = 5000.5  max = 20000", and then a line for each tile.

    That line gives the games that reached the tile, and in brackets those that ended on it. Some programs swap the
    two, so both readings are followed until one of them gives an impossible table.
    """
    readings = {"usual": Rows(), "swapped": Rows()}
    were_whole: set[bool] = set()
    singles = []
    for block in _lab_blocks(lines, skipped):
        if were_whole == {True} and not block.has_its_end:  # It was cut off, perhaps within its numbers.
            skipped.data(block.line, block.text, 1 + len(block.tiles))
            continue
        were_whole.add(block.is_whole)
        singles.append(block.singles or None)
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
    columns, notes = rows.columns(), []
    if any(singles):
        rates = _rates_of_singles([table or {} for table in singles])
        columns |= {
            name: np.where(np.isnan(columns[name]), values, columns[name]) for name, values in rates.items()
        }
        notes += (
            []
            if rates
            else [
                "its lines of tiles are left out, since they may give the games that reached or that ended on each"
            ]
        )
    if _ends_with_summary(columns):
        notes.append(f"{rows.place(len(singles) - 1)} sums up all games, and is left out")
        columns = {name: values[:-1] for name, values in columns.items()}
    log = Log.of_blocks(columns, rows.place, hints, merges=False, usual_block=BLOCK)
    log.assumptions += notes
    return [log]


def _rates_of_singles(tables: Sequence[dict[int, float]]) -> Columns:
    """Single percentages that fall, and sum to over 100, are those of the games that reached each tile."""
    fall = all(low >= high for table in tables for low, high in itertools.pairwise(table.values()))
    if not fall or not any(sum(table.values()) > 101 for table in tables):
        return {}
    ever_listed = {tile for table in tables for tile in table}

    def percent(table: dict[int, float], tile: int) -> float:
        if any(listed >= tile and share == 100 for listed, share in table.items()):
            return 100
        return table.get(tile, 0 if tile in ever_listed and tile > max(table, default=tile) else np.nan)

    return {
        f"win_{tile}": np.array([as_fraction(percent(table, tile)) for table in tables])
        for tile in LOGGED_TILES
    }


def _ends_with_summary(blocks: Columns) -> bool:
    """With --summary, the course's framework ends with a block over all games. Its count is no whole block further."""
    counts, means, maxima = blocks["episode"], blocks["mean_score"], blocks["max_score"]
    *steps, last_step = np.diff(counts, prepend=0) if len(counts) else [0]
    if not steps or min(steps) <= 0 or not 0 <= last_step < steps[-1] or maxima[-1] < maxima.max():
        return False
    off_by = abs(means[-1] - np.average(means[:-1], weights=steps))
    return bool(off_by <= 1 if last_step == 0 else off_by < abs(means[-1] - means[-2]))


def read_ntu_log(lines: Lines, skipped: Skipped, hints: Hints) -> list[Log]:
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
    log = Log.of_blocks(columns, rows.place, hints, merges=True, usual_block=100)
    log.assumptions += assumptions
    return [log]
