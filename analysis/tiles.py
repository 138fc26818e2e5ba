"""Which tiles matter on a board, and the columns of their reach rates."""

from collections.abc import Iterable

import pandas as pd

from td2048.config.parsers import board_size
from td2048.engine.network.tuples import largest_tile, winning_tile
from td2048.engine.structs import TILES

ALL_RATES = [f"win_{tile}" for tile in TILES]


def boards_in(frame: pd.DataFrame) -> list[str]:
    """Logs, and tables from before there were other boards, are of 4x4."""
    return (
        sorted(set(frame["board"].astype(object).fillna("4x4")))
        if "board" in frame and len(frame)
        else ["4x4"]
    )


def rates_for(boards: Iterable[str]) -> list[str]:
    """From half the winning tile on. Those of 4x4 are always there, as programs may rely on them."""
    least = min([1024, *(winning_tile(board_size(board)) // 2 for board in boards)])
    return [f"win_{tile}" for tile in TILES if tile >= least]


def rates_in(frame: pd.DataFrame) -> list[str]:
    return [rate for rate in ALL_RATES if rate in frame]


def shown_rates(frame: pd.DataFrame) -> list[str]:
    """The columns for the tiles that its boards can hold."""
    most = max(largest_tile(board_size(board)) for board in boards_in(frame))
    return [rate for rate in rates_for(boards_in(frame)) if tile_of(rate) <= most and rate in frame]


def win_rate(frame: pd.DataFrame) -> str:
    """The column of wins: win_2048 on 4x4, win_512 on 3x3."""
    return f"win_{min(winning_tile(board_size(board)) for board in boards_in(frame))}"


def tile_of(rate: str) -> int:
    return int(rate.removeprefix("win_"))
