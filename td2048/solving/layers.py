"""A small board's game, layer by layer.

A move keeps the sum of the tiles, and a spawn adds 2 or 4. So layer n, the boards that sum to 2n, leads only to
the layers n + 1 and n + 2.
"""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np

from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tables import Tables
from td2048.engine.network.tuples import Size, images
from td2048.engine.structs import OPTIONS, zeros_apart
from td2048.solving import layer_kernels
from td2048.solving.layer_kernels import Boards

NONE = np.zeros(0, np.uint64)


def distinct(boards: Boards) -> Boards:
    boards = np.sort(boards)
    return np.compress(np.diff(boards, prepend=np.uint64(0)) != 0, boards)


class Game:
    def __init__(self, board: Size, four_probability: float) -> None:
        self.cells = math.prod(board)
        self._tables = Tables(Architecture(((0,),), four_probability=four_probability, board=board))
        self.net, self.options = self._tables.record(), zeros_apart(1, OPTIONS)[0]
        chances = (1 - four_probability, four_probability)
        self.spawns = [(four, chance) for four, chance in enumerate(chances) if chance]
        places = np.array(images(tuple(range(self.cells)), board), np.uint64)
        self.images = np.zeros((5, 256, len(places)), np.uint64)
        for cell, moved in enumerate(places.T):
            exponents = np.arange(256, dtype=np.uint64) >> np.uint64(4 * (cell % 2)) & np.uint64(15)
            self.images[cell // 2] |= exponents[:, None] << 4 * moved
        self.as_they_are = np.ascontiguousarray(self.images[:, :, :1])

    @property
    def most_layers(self) -> int:
        """The fullest board has each tile from 4 up once."""
        return int(2 ** (self.cells + 1))

    def starts(self) -> dict[int, Counter[int]]:
        """For each layer, the chance of each first board in it."""
        found: dict[int, Counter[int]] = defaultdict(Counter)
        pairs = list(itertools.permutations(range(self.cells), 2))
        for (one, other), (a, chance_a), (b, chance_b) in itertools.product(pairs, self.spawns, self.spawns):
            found[2 + a + b][1 + a << 4 * one | 1 + b << 4 * other] += chance_a * chance_b / len(pairs)  # type: ignore[assignment]
        return found

    def standard(self, board: int) -> int:
        parts = [self.images[byte, board >> 8 * byte & 255] for byte in range(5)]
        return int(np.bitwise_or.reduce(parts).min())

    def slid(self, states: Boards) -> Boards:
        found = np.empty(4 * len(states), np.uint64)
        return found[: layer_kernels.slid(self.net, self.images, states, self.options, found)]

    def spawned(
        self, afters: Boards, four: int, table: layer_kernels.Images
    ) -> tuple[Boards, np.typing.NDArray[np.int64]]:
        found, origins = (
            np.empty(self.cells * len(afters), np.uint64),
            np.empty(self.cells * len(afters), np.int64),
        )
        count = layer_kernels.spawned(self.net, table, afters, four, found, origins)
        return found[:count], origins[:count]


def layer_of(board: int) -> int:
    return sum(1 << (board >> shift & 15) >> 1 for shift in range(0, 64, 4))
