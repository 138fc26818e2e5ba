"""Which tiles matter on a board, and the names of their win rates: win_2048 is the fraction that reached 2048."""

from collections.abc import Iterable

import pandas as pd

from td2048.config.parsers import board_size
from td2048.engine.network.tuples import largest_tile, winning_tile
from td2048.engine.structs import TILES

ALL_WIN_COLUMNS = [f"win_{tile}" for tile in TILES]
SCORE_COLUMNS = ["mean_score", "max_score", "sd_score", *ALL_WIN_COLUMNS]

_FLAT = 0.05  # A win rate within this of 0 or 1 shows no differences in a figure.


def tile_of(column: str) -> int:
    """The tile of a win column: win_2048 gives 2048."""
    return int(column.removeprefix("win_"))


def boards_in(table: pd.DataFrame) -> list[str]:
    """The sizes of board in a table. Rows without one, such as those of logs, are of 4x4."""
    if "board" not in table or not len(table):
        return ["4x4"]
    return sorted(set(table["board"].astype(object).fillna("4x4")))


def win_column(table: pd.DataFrame) -> str:
    """The column of the tile that counts as a win: win_2048 on 4x4, and win_512 on 3x3."""
    return f"win_{min(winning_tile(board_size(board)) for board in boards_in(table))}"


def win_columns_for(boards: Iterable[str]) -> list[str]:
    """The columns from half the winning tile up. Those of 4x4 are always there, since programs may rely on them."""
    least = min([1024, *(winning_tile(board_size(board)) // 2 for board in boards)])
    return [f"win_{tile}" for tile in TILES if tile >= least]


def win_columns_in(table: pd.DataFrame) -> list[str]:
    """The win columns that a table has."""
    return [column for column in ALL_WIN_COLUMNS if column in table]


def shown_win_columns(table: pd.DataFrame) -> list[str]:
    """Those of them whose tile fits the table's boards."""
    boards = boards_in(table)
    largest = max(largest_tile(board_size(board)) for board in boards)
    return [column for column in win_columns_for(boards) if tile_of(column) <= largest and column in table]


def telling_column(table: pd.DataFrame) -> str:
    """The win column to draw for a table with a row for each configuration.

    It is that of the winning tile, unless nearly no games reach it, or nearly all. Then it is the one that is
    furthest from being flat at 0% or 100%.
    """
    usual = win_column(table)
    fractions = table[shown_win_columns(table)].astype(float).dropna(axis=1, how="all")
    if usual not in fractions or (fractions[usual].max() >= _FLAT and fractions[usual].min() <= 1 - _FLAT):
        return usual
    means = fractions.mean()
    variance = means * (1 - means)
    return str(variance.idxmax()) if variance.max() > 0 else usual
