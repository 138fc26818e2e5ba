"""The measures by which configurations can be judged: the mean score, or the rate of games that reach a tile.

Each is named like its column of `load_runs`: mean_score, or win_2048 for the rate of 2048.
"""

from collections.abc import Collection

from td2048.config.parsers import board_size
from td2048.engine.network.tuples import largest_tile, winning_tile
from td2048.engine.structs import TILES
from td2048.errors import InputError

SCORE = "mean_score"
RATES = [f"win_{tile}" for tile in TILES]
MEASURES = (SCORE, *RATES)


def tile_of(rate: str) -> int:
    """The tile of a rate: win_2048 gives 2048."""
    return int(rate.removeprefix("win_"))


def win_rate_of(board: str) -> str:
    """The rate of the tile that counts as a win: win_2048 on 4x4, and win_512 on 3x3."""
    return f"win_{winning_tile(board_size(board))}"


def rate_columns(boards: Collection[str]) -> list[str]:
    """The rates from half the winning tile up. Those of 4x4 are always there, since programs may rely on them."""
    least = min([1024, *(winning_tile(board_size(board)) // 2 for board in boards)])
    return [rate for rate in RATES if tile_of(rate) >= least]


def possible_rates(boards: Collection[str]) -> list[str]:
    """Those of them whose tile fits one of the boards."""
    largest = max(largest_tile(board_size(board)) for board in boards)
    return [rate for rate in rate_columns(boards) if tile_of(rate) <= largest]


def require_measure(measure: str, board: str) -> None:
    """Raise InputError unless runs on this board can be judged by the measure."""
    if measure not in (known := [SCORE, *possible_rates([board])]):
        raise InputError(f"{measure} is not a measure on the {board} board. Choose from {', '.join(known)}")


def measure_in_words(measure: str) -> str:
    """What a sentence calls a measure: "mean score", or "rate of 2048"."""
    return "mean score" if measure == SCORE else f"rate of {tile_of(measure)}"


def value_as_text(value: float | None, measure: str = SCORE, sign: str = "") -> str:
    """A score or a rate as people read it. With `sign="+"`, a positive one gets its sign too."""
    if value is None:
        return ""
    return f"{value:{sign}.1%}" if measure in RATES else f"{value:{sign},.0f}"


def from_start(threshold: int | None) -> str:
    """The words that mark games as having begun late, such as " from 16384". For whole games they are empty."""
    return f" from {threshold}" if threshold else ""


def start_suffix(threshold: int | None) -> str:
    """The same mark for the name of a file or a series, such as "_from_16384"."""
    return from_start(threshold).replace(" ", "_")
