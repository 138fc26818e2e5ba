"""From the tallies of some players to DataFrames, each with a column `player`."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from td2048.deciding.intervals import t_interval
from td2048.engine.network.tuples import images, name_of
from td2048.playing.tally import Tally

_MOST_STRETCHES = 128
_PERCENTILES = (10, 30, 50, 70, 90)
_MOST_ARRANGEMENTS = 5


def frames_of(tallies: Mapping[str, Tally]) -> dict[str, pd.DataFrame]:
    """The tables that `td2048.inspect` returns. All players share the same stretches of the sum of tiles."""
    largest_sum = max(2 * int(np.flatnonzero(tally.by_tile_sum["endings"])[-1]) for tally in tallies.values())
    width = max(2 ** (largest_sum // _MOST_STRETCHES).bit_length(), 2)
    starts = np.arange(0, largest_sum + width + 1, width)
    of_each_player = {
        player: {
            "players": _summary(tally, starts),
            "survival": _survival(tally, starts),
            "calibration": _calibration(tally, starts),
            "tuples": pd.DataFrame(tally.parts).rename(columns={"name": "tuple"}),
            "final_boards": _final_boards(tally),
            "largest_tiles": _largest_tiles(tally),
        }
        for player, tally in tallies.items()
    }
    return {
        name: pd.concat({player: own[name] for player, own in of_each_player.items()}, names=["player", None])
        .reset_index("player")
        .reset_index(drop=True)
        for name in next(iter(of_each_player.values()))
    }


def _in_stretches(tally: Tally, field: str, starts: NDArray[np.int64]) -> NDArray[Any]:
    """The total of a count over the sums of tiles from each start up to the next."""
    return np.add.reduceat(tally.by_tile_sum[field], starts // 2)


def _alive(tally: Tally, starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """The games whose sum of tiles got at least as far as each start."""
    return np.cumsum(_in_stretches(tally, "endings", starts)[::-1])[::-1]


def _summary(tally: Tally, starts: NDArray[np.int64]) -> pd.DataFrame:
    counts, games = tally.by_tile_sum, tally.games
    variance = (games * tally.score_squares - tally.score_total**2) / (games * max(games - 1, 1))
    score = t_interval(tally.score_total / games, math.sqrt(variance / games), games - 1)
    boards = int(counts["boards"].sum())
    gaps = _in_stretches(tally, "predicted", starts) - _in_stretches(tally, "earned", starts)
    row = {
        "games": games,
        "depth": tally.depth,
        "mean_score": score.mean,
        "mean_score_low": score.low,
        "mean_score_high": score.high,
        "predicted": counts["predicted"].sum() / boards,
        "earned": counts["earned"].sum() / boards,
        "gap": np.abs(gaps).sum() / boards,
        "boards": boards,
    }
    return pd.DataFrame([row])


def _survival(tally: Tally, starts: NDArray[np.int64]) -> pd.DataFrame:
    alive = _alive(tally, starts)
    ended = _in_stretches(tally, "endings", starts) / tally.games
    return pd.DataFrame({"tile_sum": starts, "alive": alive / tally.games, "ended": ended})


def _calibration(tally: Tally, starts: NDArray[np.int64]) -> pd.DataFrame:
    boards = _in_stretches(tally, "boards", starts)
    means = {
        name: _in_stretches(tally, name, starts) / np.maximum(boards, 1) for name in ("predicted", "earned")
    }
    table = pd.DataFrame({"tile_sum": starts, **means, "boards": boards, "games": _alive(tally, starts)})
    return table[boards > 0]


def _final_boards(tally: Tally) -> pd.DataFrame:
    """The final boards of five games, from one that ended early to one that ended late."""
    rows, columns = tally.architecture.board
    ended_by = np.cumsum(tally.by_tile_sum["endings"])
    found = []
    for percentile in _PERCENTILES:
        entry = int(np.searchsorted(100 * ended_by, percentile * tally.games))
        bitboard = int(tally.by_tile_sum["final_board"][entry])
        exponents = [(bitboard >> 4 * cell) & 15 for cell in range(rows * columns)]
        tiles = np.reshape([2**exponent if exponent else 0 for exponent in exponents], (rows, columns))
        found.append({"percentile": percentile, "tile_sum": 2 * entry, "board": tiles.tolist()})
    return pd.DataFrame(found)


def _largest_tiles(tally: Tally) -> pd.DataFrame:
    """The most common places of the three largest tiles. Rotations and reflections count as the same."""
    arrangements = Counter[str]()
    for cells in np.argwhere(tally.largest_tiles).tolist():
        upright = min(images(tuple(cells), tally.architecture.board))
        arrangements[name_of(upright)] += int(tally.largest_tiles[tuple(cells)])
    rows = [
        (cells, count / arrangements.total()) for cells, count in arrangements.most_common(_MOST_ARRANGEMENTS)
    ]
    return pd.DataFrame(rows, columns=["cells", "share"])
