"""`td2048.load_network`: a trained player in Python."""

import os
import threading
from collections.abc import Sequence
from typing import Any

from td2048.api.boards import pack
from td2048.engine.players import Player
from td2048.engine.records import MOVES
from td2048.engine.tables import Tables
from td2048.training.sources import Source


class Network:
    """Made by `load_network`. A board is a 4x4 nested list or array of tile values."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._player, self._busy = tables, Player(tables), threading.Lock()

    def _rate(self, board: Any) -> tuple[int | None, list[float | None]]:
        with self._busy:
            return self._player.rate(pack(board))

    def value(self, board: Any) -> float:
        """The sum of the weights that the board reads. In q mode, the largest Q of a legal move."""
        if self._tables.architecture.mode != "q":
            return self._tables.value(pack(board))
        return max((worth for worth in self._rate(board)[1] if worth is not None), default=0.0)

    def best_move(self, board: Any) -> str | None:
        """The greedy move: "up", "right", "down" or "left"; None when the game is over."""
        move = self._rate(board)[0]
        return None if move is None else MOVES[move]


def load_network(
    path: str | os.PathLike[str], mode: str | None = None, *, stages: Sequence[int] | None = None
) -> Network:
    """Load a run, or a weight file of the course lab or of TDL2048+.

    Those files store neither their `mode` (by default afterstate) nor the thresholds of their `stages`.
    """
    return Network(Source(path).for_play(mode, stages).load())
