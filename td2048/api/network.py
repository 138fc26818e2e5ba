"""`td2048.load_network`: a trained player in Python."""

import os
import threading
from collections.abc import Sequence
from typing import Any

from td2048.api.boards import pack
from td2048.config.keys import Evaluation
from td2048.engine.network.tables import Tables
from td2048.engine.players import Player
from td2048.engine.search import Search
from td2048.engine.structs import MOVES
from td2048.training.stored_networks import Source


class Network:
    """Made by `load_network`. A board is a nested list or array of tile values."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._busy = tables, threading.Lock()
        self._players: dict[int, Player] = {}

    def _rate(self, board: Any, depth: int) -> tuple[int | None, list[float | None]]:
        depth = Evaluation.parse({"depth": depth}).depth if depth not in self._players else depth
        with self._busy:
            if depth not in self._players:
                self._players[depth] = Player(self._tables, search=Search(depth))
            return self._players[depth].evaluate(pack(board, self._tables.architecture.board))

    def value(self, board: Any) -> float:
        """The sum of the weights that the board reads. In q mode, the largest Q of a legal move."""
        if self._tables.architecture.mode == "q":
            return max(self.move_values(board).values(), default=0.0)
        with self._busy:
            return self._tables.value(pack(board, self._tables.architecture.board))

    def move_values(self, board: Any, depth: int = 1) -> dict[str, float]:
        """What each legal move is worth: its reward, and the score that the player expects after it."""
        worths = zip(MOVES, self._rate(board, depth)[1], strict=True)
        return {move: worth for move, worth in worths if worth is not None}

    def best_move(self, board: Any, depth: int = 1) -> str | None:
        """ "up", "right", "down" or "left"; None when the game is over. Depth 1 is greedy."""
        move = self._rate(board, depth)[0]
        return None if move is None else MOVES[move]


def load_network(
    path: str | os.PathLike[str],
    mode: str | None = None,
    *,
    stages: Sequence[int] | None = None,
    symmetric: bool | None = None,
    idea: str | os.PathLike[str] | None = None,
) -> Network:
    """Load a run, or a weight file of the course lab or of TDL2048+.

    Those files store neither their `mode` (by default afterstate), nor the thresholds of their `stages`, nor
    whether they are `symmetric` (by default as their weights show). A run whose idea has a reward or
    features needs that `idea`'s file.
    """
    return Network(Source(path, symmetric).for_play(mode, stages, idea).load())
