"""The function `td2048.load_network`, which gives a trained player to use from Python."""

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
from td2048.playing.stored_networks import StoredNetwork


class Network:
    """A trained network. `td2048.load_network` returns one.

    Its methods take a board as lists or an array of tile values, with 0 for an empty cell. Several threads
    may call them.

    Example:
        >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
        >>> network.best_move([[2, 4, 8, 16], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
        'down'
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._players: dict[int, Player] = {}  # By the depth of their search.
        self._one_at_a_time = threading.Lock()

    def value(self, board: Any) -> float:
        """The network's value of a board: the points that it expects to gain from there on.

        Args:
            board: An afterstate in afterstate mode, and otherwise a state.

        Returns:
            The sum of the weights that the board reads. In q mode, the largest Q of a legal move.

        Example:
            >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
            >>> network.value([[2, 4, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]) > 0
            True
        """
        if self._tables.architecture.mode == "q":
            return max(self.move_values(board).values(), default=0.0)
        with self._one_at_a_time:
            return self._tables.value(pack(board, self._tables.architecture.board))

    def move_values(self, board: Any, depth: int = 1) -> dict[str, float]:
        """The value of each legal move: its reward, plus the points that the network expects after it.

        Args:
            board: The state to move from.
            depth: How many moves to look ahead, from 1 to 6. 1 is greedy.

        Returns:
            The values by "up", "right", "down" and "left". Illegal moves are left out.

        Example:
            >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
            >>> list(network.move_values([[2, 4, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]))
            ['right', 'down']
        """
        _, move_values = self._evaluate(board, depth)
        return {move: q for move, q in zip(MOVES, move_values, strict=True) if q is not None}

    def best_move(self, board: Any, depth: int = 1) -> str | None:
        """The move that the network would make.

        Args:
            board: The state to move from.
            depth: How many moves to look ahead, from 1 to 6. 1 is greedy.

        Returns:
            "up", "right", "down" or "left". Or None if no move is legal, so that the game is over.

        Example:
            >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
            >>> print(network.best_move([[2, 4, 2, 4], [4, 2, 4, 2], [2, 4, 2, 4], [4, 2, 4, 2]], depth=2))
            None
        """
        move, _ = self._evaluate(board, depth)
        return None if move is None else MOVES[move]

    def _evaluate(self, board: Any, depth: int) -> tuple[int | None, list[float | None]]:
        if depth not in self._players:
            depth = Evaluation.parse({"depth": depth}).depth
        with self._one_at_a_time:
            if depth not in self._players:
                self._players[depth] = Player(self._tables, search=Search(depth))
            return self._players[depth].evaluate(pack(board, self._tables.architecture.board))


def load_network(
    path: str | os.PathLike[str],
    mode: str | None = None,
    *,
    stages: Sequence[int] | None = None,
    symmetric: bool | None = None,
    idea: str | os.PathLike[str] | None = None,
    final_board: str | None = None,
    four_probability: float | None = None,
) -> Network:
    """Load a trained network, to ask it for values and moves.

    Args:
        path: A run's folder, what `td2048.train` returned, or a weight file: ours, a .w of TDL2048+, or a
            .bin of TDL2048-Demo.
        mode: "afterstate" or "state". Only other programs' files need it, and it defaults to "afterstate".
        stages: The tiles that open the later stages of another program's file, such as [16384, 24576].
        symmetric: Whether another program's file was trained with symmetry. By default its weights tell.
        idea: The file of the idea that the network was trained with, if that has a reward or features.
        final_board: "zero" if another program's file is of a `state` player that counts a lost board as 0.
        four_probability: The chance of a 4 in the game of another program's file, if that is not 0.1.

    Returns:
        The network.

    Raises:
        InputError: If the file cannot be read, or needs one of the arguments above.

    Example:
        >>> run = td2048.train(pattern="2x4", episodes=100)
        >>> network = td2048.load_network(run)
        >>> network.best_move([[2, 4, 8, 16], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
        'down'
    """
    told = {"mode": mode, "stages": stages, "final_board": final_board, "four_probability": four_probability}
    return Network(StoredNetwork(path, symmetric).for_play(told, idea).load())
