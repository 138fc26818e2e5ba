"""Which tiles matter on a board, and the names of their win rates: win_2048 is the fraction that reached 2048."""

import pandas as pd

from td2048.config.measures import RATES, SCORE, possible_rates, tile_of, win_rate_of

SCORE_COLUMNS = ["mean_score", "max_score", "sd_score", *RATES]

_FLAT = 0.05  # A win rate within this of 0 or 1 shows no differences in a figure.


def boards_in(table: pd.DataFrame) -> list[str]:
    """The sizes of board in a table. Rows without one, such as those of logs, are of 4x4."""
    if "board" not in table or not len(table):
        return ["4x4"]
    return sorted(set(table["board"].astype(object).fillna("4x4")))


def win_column(table: pd.DataFrame) -> str:
    """The column of the tile that counts as a win on the smallest of its boards."""
    return min(map(win_rate_of, boards_in(table)), key=tile_of)


def win_columns_in(table: pd.DataFrame) -> list[str]:
    """The win columns that a table has."""
    return [column for column in RATES if column in table]


def shown_win_columns(table: pd.DataFrame) -> list[str]:
    """Those of them whose tile fits the table's boards."""
    return [column for column in possible_rates(boards_in(table)) if column in table]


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


def measures_to_draw(table: pd.DataFrame, measure: str) -> list[str]:
    """The measure that decides, and then the other of the score and a rate."""
    return [SCORE, telling_column(table)] if measure == SCORE else [measure, SCORE]
