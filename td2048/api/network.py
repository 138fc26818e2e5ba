"""The function `td2048.load_network`, which gives a trained player to use from Python."""

import functools
import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from td2048.api.boards import pack
from td2048.capacity import usable_cores
from td2048.display.progress import Monitor
from td2048.engine.network.tables import Tables
from td2048.engine.players import Player
from td2048.engine.search import Search
from td2048.engine.structs import MOVES
from td2048.errors import InputError
from td2048.playing.evaluation import play_tests
from td2048.playing.stored_players import StoredPlayer, open_player
from td2048.storage import weight_file
from td2048.storage.run_folder import RunFolder
from td2048.storage.user_files import write_files
from td2048.storage.weight_header import described_tests

if TYPE_CHECKING:
    from pandas import DataFrame


class Network:
    """A trained network. `td2048.load_network` returns one.

    Its methods take a board as lists or an array of tile values, with 0 for an empty cell. Several threads
    may call them. It plays as it did in its own test: with that depth, cutoff and downgrading.

    Example:
        >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
        >>> network.best_move([[2, 4, 8, 16], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
        'down'
    """

    def __init__(self, tables: Tables, stored: StoredPlayer) -> None:
        self._tables = tables
        self._stored = stored
        self._players: dict[int | None, Player] = {}  # By the depth of their search.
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
            return max(self.move_values(board, 1).values(), default=0.0)
        with self._one_at_a_time:
            tests = self._stored.settings
            bitboard = pack(board, self._tables.architecture.board)
            return self._tables.value(bitboard, tests.downgrade, tests.downgrade_repeat)

    def move_values(self, board: Any, depth: int | None = None) -> dict[str, float]:
        """The value of each legal move: its reward, plus the points that the network expects after it.

        Args:
            board: The state to move from.
            depth: How many moves to look ahead, from 1 to 6. 1 is greedy. By default it is as in its own test.

        Returns:
            The values by "up", "right", "down" and "left". Illegal moves are left out.

        Example:
            >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
            >>> list(network.move_values([[2, 4, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]))
            ['right', 'down']
        """
        _, move_values = self._evaluate(board, depth)
        return {move: q for move, q in zip(MOVES, move_values, strict=True) if q is not None}

    def best_move(self, board: Any, depth: int | None = None) -> str | None:
        """The move that the network would make.

        Args:
            board: The state to move from.
            depth: How many moves to look ahead, from 1 to 6. 1 is greedy. By default it is as in its own test.

        Returns:
            "up", "right", "down" or "left". Or None if no move is legal, so that the game is over.

        Example:
            >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
            >>> print(network.best_move([[2, 4, 2, 4], [4, 2, 4, 2], [2, 4, 2, 4], [4, 2, 4, 2]], depth=2))
            None
        """
        if depth is None and self._stored.settings.idea:
            raise InputError(
                "this network was tested with a player of its own; give a depth for the built-in search"
            )
        move, _ = self._evaluate(board, depth)
        return None if move is None else MOVES[move]

    def tables(self) -> list[NDArray[np.float32]]:
        """Copies of its weights, as an idea's edit gets them.

        Returns:
            An array for each table of each bank, in the order and the index order of `weights_sha256`.

        Example:
            >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
            >>> [table.shape for table in network.tables()]
            [(65536,), (65536,)]
        """
        return self._tables.as_arrays()

    def with_tables(self, tables: Sequence[NDArray[Any]]) -> "Network":
        """A new network with other weights. This one stays as it is.

        Args:
            tables: Arrays like those of `tables`.

        Returns:
            The new network. It has none of TC's sums.

        Raises:
            InputError: If the arrays have other shapes, or are not finite.

        Example:
            >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
            >>> blank = network.with_tables([0 * table for table in network.tables()])
            >>> blank.value([[2, 4, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
            0.0
        """
        new = Tables(self._tables.architecture, self._tables.v_init)
        new.hooks = self._tables.hooks
        try:
            new.set_arrays(tables)
        except ValueError as error:
            raise InputError(f"tables {error}") from None
        return Network(new, self._stored)

    def save(self, path: str | os.PathLike[str], force: bool = False) -> Path:
        """Write its weights, and how it is tested, to a file that `init`, `td2048 eval` and `load_network` accept.

        Args:
            path: The file, such as "mine.npz".
            force: Replace that file even if td2048 did not write it, or if it has been changed since.

        Returns:
            That path.

        Raises:
            InputError: If the file belongs to a run or may not be replaced, or its folder cannot be written.

        Example:
            >>> network = td2048.load_network(td2048.train(pattern="2x4", episodes=100))
            >>> again = td2048.load_network(network.save("mine.npz"))
        """
        path = Path(path)
        if path.is_dir() or RunFolder(path.parent).holds_a_run:
            raise InputError(f"{path} is a folder, or lies in that of a run; give another file")
        source = self._stored.network
        tests = {"seed": source.seed, "tests": described_tests(source.tests, source.player_digest)}
        write = functools.partial(
            weight_file.write, tables=self._tables, progress=tests, idea=source.trained_with
        )
        write_files({path: write}, force)
        return path

    def test(
        self,
        games: int | None = None,
        depth: int | None = None,
        seed: int | None = None,
        *,
        downgrade: int | None = None,
        downgrade_repeat: bool | None = None,
        cutoff: float | None = None,
        starts: int | None = None,
        player: str | os.PathLike[str] | None = None,
    ) -> "DataFrame":
        """Play test games. Whatever is left out is as in the network's own test, so by default they are its games.

        Args:
            games: How many.
            depth: How many moves they look ahead, from 1 to 6. 1 is greedy play.
            seed: Their random seed.
            downgrade: As the key `eval.downgrade`. 0 switches that off.
            downgrade_repeat: As the key `eval.downgrade_repeat`.
            cutoff: As the key `eval.cutoff`.
            starts: As the key `eval.starts`. 0 switches that off.
            player: A file with `play(board, net)`, as for the key `eval.idea`. If the network's own test had one, it
                has to be named again, or replaced by a `depth`.

        Returns:
            A row for each game, with its `score`, `top_tile` and `moves`.

        Example:
            >>> run = td2048.train(pattern="2x4", episodes=100)
            >>> bool(td2048.load_network(run).test()["score"].mean() == run.mean_score)
            True
        """
        from td2048.analysis.loading import games_table

        search = {
            "depth": depth,
            "downgrade": downgrade,
            "downgrade_repeat": downgrade_repeat,
            "cutoff": cutoff,
            "starts": starts,
        }
        stored = self._stored.changed({"games": games, "seed": seed, "player": player, **search})
        code = stored.require_code()
        chunks = play_tests(
            self._tables, stored.settings, stored.seed, usable_cores(), Monitor(), player=code
        )
        return games_table(np.concatenate([results for results, _ in chunks]))

    def _evaluate(self, board: Any, depth: int | None) -> tuple[int | None, list[float | None]]:
        with self._one_at_a_time:
            if depth not in self._players:
                search = self._stored.changed({"depth": depth}).settings.copy_into(Search)
                self._players[depth] = Player(self._tables, search=search)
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
        mode: "afterstate" or "state". A .bin needs it, since it does not say which it holds.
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
    stored = open_player(path, told | {"symmetric": symmetric, "idea": idea})
    return Network(stored.network.load(), stored)
