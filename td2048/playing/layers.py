"""The boards of a small game, sorted into layers by the sum of their tiles.

A move keeps that sum, and a spawn adds 2 or 4. So layer n, whose boards sum to 2n, leads only to the layers
n + 1 and n + 2. Rotations and reflections of a board have the same value, so only one of them is kept: the
smallest as a number, which is called the canonical board.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tables import Tables
from td2048.engine.network.tuples import Size, images
from td2048.engine.structs import CANDIDATES, aligned_zeros
from td2048.playing import layer_kernels
from td2048.playing.layer_kernels import Boards, Symmetries

NO_BOARDS = np.zeros(0, np.uint64)


def distinct(boards: Boards) -> Boards:
    """The boards in order, each once."""
    boards = np.sort(boards)
    return np.compress(np.diff(boards, prepend=np.uint64(0)) != 0, boards)


def layer_of(board: int) -> int:
    """Half the sum of a bitboard's tiles."""
    exponents = [(board >> shift) & 15 for shift in range(0, 64, 4)]
    return sum(1 << exponent for exponent in exponents if exponent) // 2


class Game:
    """The rules on one size of board, applied to whole arrays of bitboards."""

    def __init__(self, board: Size, four_probability: float) -> None:
        self.cells = math.prod(board)
        # The kernels slide boards by a network's struct, so the smallest network stands in.
        self._tables = Tables(Architecture(((0,),), four_probability=four_probability, board=board))
        self.net = self._tables.net_struct()
        self.scratch = aligned_zeros(1, CANDIDATES)[0]
        # (0 for a 2 or 1 for a 4, its probability), for each tile that can spawn.
        self.spawns = [
            (is_four, p) for is_four, p in enumerate((1 - four_probability, four_probability)) if p
        ]

        destinations = np.array(images(tuple(range(self.cells)), board), np.uint64)
        self.symmetries = np.zeros((5, 256, len(destinations)), np.uint64)
        for cell, moved_to in enumerate(destinations.T):
            exponents = (np.arange(256, dtype=np.uint64) >> np.uint64(4 * (cell % 2))) & np.uint64(15)
            self.symmetries[cell // 2] |= exponents[:, None] << (4 * moved_to)
        self.no_symmetries = np.ascontiguousarray(self.symmetries[:, :, :1])

    @property
    def most_layers(self) -> int:
        """A bound on the number of layers. The fullest board has each tile from 4 up once."""
        return int(2 ** (self.cells + 1))

    def starts(self) -> dict[int, dict[int, float]]:
        """For each layer, the probability that a game starts with each of its boards."""
        found: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        pairs = list(itertools.permutations(range(self.cells), 2))
        for (cell_a, cell_b), (four_a, p_a), (four_b, p_b) in itertools.product(
            pairs, self.spawns, self.spawns
        ):
            board = ((1 + four_a) << (4 * cell_a)) | ((1 + four_b) << (4 * cell_b))
            found[layer_of(board)][board] += p_a * p_b / len(pairs)
        return found

    def canonical(self, board: int) -> int:
        """The smallest of a board's rotations and reflections."""
        parts = [self.symmetries[byte, (board >> (8 * byte)) & 255] for byte in range(5)]
        return int(np.bitwise_or.reduce(parts).min())

    def afterstates_of(self, states: Boards) -> Boards:
        """The canonical afterstate of every legal move from these states, with repeats."""
        found = np.empty(4 * len(states), np.uint64)
        count = layer_kernels.list_afterstates(self.net, self.symmetries, states, self.scratch, found)
        return found[:count]

    def spawned(
        self, afterstates: Boards, is_four: int, symmetries: Symmetries
    ) -> tuple[Boards, NDArray[np.int64]]:
        """Every state that a new 2, or 4, makes of the afterstates; and the position of the one it came from."""
        found = np.empty(self.cells * len(afterstates), np.uint64)
        origins = np.empty(len(found), np.int64)
        count = layer_kernels.list_spawns(self.net, symmetries, afterstates, is_four, found, origins)
        return found[:count], origins[:count]
