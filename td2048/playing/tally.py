"""What has been counted in a player's test games. Its size does not depend on the number of games."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from td2048.engine.network.architecture import Architecture
from td2048.engine.structs import MAX_MOVES

# What is counted for each sum of tiles. Sums are even, so entry i is for the sum 2i.
BY_TILE_SUM = np.dtype(
    [
        ("boards", "i8"),  # The boards with this sum from which a move was made.
        ("predicted", "f8"),  # The total of their values.
        ("earned", "f8"),  # The total of the rewards that followed them.
        ("endings", "i8"),  # The games whose final board has this sum.
        ("final_board", "u8"),  # That of the first such game.
    ]
)


class TablePart(NamedTuple):
    """What one table of a network does."""

    name: str
    weights: int
    visited: float  # The fraction of its weights that training moved.
    agreement: float  # The fraction of greedy moves that stay the same without it.


@dataclass
class Tally:
    """The counts of one player.

    Attributes:
        architecture: The shape of its network.
        depth: How many moves it looked ahead.
        by_tile_sum: A BY_TILE_SUM for each sum of tiles.
        largest_tiles: For each three cells, the boards that had their three largest tiles there, in that order.
        games, score_total, score_squares: The number of games, and the totals of their scores and squared scores.
        parts: The part of each of its tables.
        compared_boards: The boards behind the `agreement` of those.
    """

    architecture: Architecture
    depth: int
    by_tile_sum: NDArray[np.void] = field(default_factory=lambda: np.zeros(MAX_MOVES + 1, BY_TILE_SUM))
    largest_tiles: NDArray[np.int64] = field(default_factory=lambda: np.zeros((16, 16, 16), np.int64))
    games: int = 0
    score_total: int = 0
    score_squares: int = 0
    parts: list[TablePart] = field(default_factory=list)
    compared_boards: int = 0
