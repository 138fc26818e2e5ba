"""A 2048 player made by td2048. It needs Python 3.8 or later, NumPy, and its weights beside this file.

A board is a nested list or an array of tile values, with 0 for an empty cell.

    best_move(board)          "up", "right", "down" or "left"; None when the game is over
    get_action(state, score)  0, 1, 2 or 3 for up, down, left, right

Both also take play=FUNCTION, a player of your own that was written for td2048's key eval.idea.
"""

from __future__ import annotations

import functools
import itertools
import json
import os
import runpy
from typing import Any

import numpy as np

DEPTH = 1  # Of the expectimax search; 1 is greedy.
WEIGHTS = "agent_weights.npz"
PLAYER = ""  # A file with play(board, net), which then chooses the moves in place of that search.

MOVES = ("up", "right", "down", "left")  # Ties go to the first.
f32 = np.float32
Array = Any


def _slid_lines() -> tuple[Array, Array]:
    """For every line of four exponents: what sliding towards its first cell makes of it, and the reward."""
    lines, rewards = [], []
    for line in itertools.product(range(16), repeat=4):
        slid, reward = [], 0
        for exponent, equals in itertools.groupby(filter(None, line)):
            pairs, single = divmod(len(list(equals)), 2)
            slid += [min(exponent + 1, 15)] * pairs + [exponent] * single
            reward += pairs << (exponent + 1)
        lines.append(slid + [0] * (4 - len(slid)))
        rewards.append(reward)
    return np.array(lines, np.int64), np.array(rewards, f32)


def _exponents(tiles: list[int]) -> list[int]:
    return [min(max(tile.bit_length() - 1, 0), 15) for tile in tiles]


def _total(reads: Array) -> Array:
    """Sum the last axis in the same order as td2048 does, so that rounding picks the same move."""
    lanes = reads[..., :8]
    for start in range(8, reads.shape[-1], 8):
        lanes = lanes + reads[..., start : start + 8]
    halves = lanes[..., :4] + lanes[..., 4:]
    return (halves[..., 0] + halves[..., 2]) + (halves[..., 1] + halves[..., 3])


class Player:
    """An n-tuple network. Inside it, a board is a flat array of exponents, with one more cell that is always empty."""

    def __init__(self, path: str) -> None:
        with np.load(path) as stored:
            self.about = about = json.loads(stored["about"].tobytes())
            self.weights = np.full(about["banks"] * about["bank_size"], about["start"], f32)
            for n, (first, size) in enumerate(about["tables"]):
                trained = np.unpackbits(stored[f"mask{n}"])[:size].view(bool)
                self.weights[first : first + size][trained] = stored[f"values{n}"]
            # For each read: its cells, what each exponent in each adds to the index, and its table's start.
            self.cells, self.offsets, self.starts = (stored[name] for name in ("cells", "offsets", "starts"))
        self.weights[about["bank_size"] - 1 :: about["bank_size"]] = 0  # Where dropped reads go.
        self.rows = 16 * np.arange(self.cells.size).reshape(self.cells.shape)
        self.spawn_probabilities = np.array([1 - about["four_probability"], about["four_probability"]], f32)
        self.lines, self.rewards = _slid_lines()
        self.size = about["board"][0] * about["board"][1]
        grid = np.arange(self.size).reshape(about["board"])
        self.corners = grid[[0, 0, -1, -1], [0, -1, 0, -1]]
        self.from_wall = np.full((4, 4, 4), self.size)
        self.back = np.zeros((4, self.size + 1), np.int64)
        for move, lines in enumerate((grid.T, grid[:, ::-1], grid[::-1].T, grid)):
            self.from_wall[move, : lines.shape[0], : lines.shape[1]] = lines
            self.back[move, self.from_wall[move].ravel()] = 16 * move + np.arange(16)

    def slide(self, boards: Array) -> tuple[Array, Array, Array]:
        """For each board and move: the afterstate, the reward, and whether it is legal."""
        codes = boards[:, self.from_wall] @ np.array([4096, 256, 16, 1])
        afterstates = self.lines[codes].reshape(len(boards), 64)[:, self.back]
        afterstates[..., -1] = 0
        return afterstates, self.rewards[codes].sum(axis=2), (afterstates != boards[:, None]).any(axis=2)

    def slots(self, boards: Array) -> Array:
        """Where each weight that the boards read is within one set of tables."""
        slots = self.offsets[self.rows + boards[..., self.cells]].sum(axis=-1) + self.starts
        return np.minimum(slots, self.about["bank_size"] - 1)

    def value(self, boards: Array, bank: Any) -> Array:
        """The sum of the weights that each board reads in the set of tables number `bank`."""
        return _total(self.weights[self.slots(boards) + bank * self.about["bank_size"]])

    def over_spawns(self, afterstates: Array, value_of: Any) -> Array:
        """For each afterstate, the mean of `value_of` over all the tiles that can appear."""
        origins, cells = (np.repeat(each, 2) for each in np.nonzero(afterstates[:, :-1] == 0))
        spawned, fours = afterstates[origins], np.arange(len(origins)) % 2
        spawned[np.arange(len(origins)), cells] = 1 + fours
        parts = [value_of(spawned[start : start + 2048]) for start in range(0, len(spawned), 2048)]
        terms = np.concatenate(parts).astype(float) * self.spawn_probabilities[fours]
        return (np.bincount(origins, terms) / np.bincount(origins) * 2).astype(f32)

    def expected_value(self, afterstates: Array, bank: int) -> Array:
        """The same mean for the network's value, computed from what a new tile adds within each tuple."""
        slots, gains = self.slots(afterstates) + bank * self.about["bank_size"], f32(0)
        weights = self.weights[slots]
        for cells, row in zip(self.cells.T, self.rows.T):
            empty = afterstates[:, cells] == 0
            two, four = (self.weights[slots + empty * self.offsets[row + tile]] - weights for tile in (1, 2))
            gains = gains + (self.spawn_probabilities[0] * two + self.spawn_probabilities[1] * four)
        return _total(weights) + _total(gains) / (afterstates[:, :-1] == 0).sum(axis=1).astype(f32)

    def mean_over_spawns(self, afterstates: Array, bank: int) -> Array:
        """What state mode expects of each afterstate. With final_board=zero, a lost board counts as 0."""

        def is_final(states: Array) -> Array:
            return ~self.slide(states)[2].any(axis=1) & (self.about["final_board"] == "zero")

        def state_value(states: Array) -> Array:
            return np.where(is_final(states), f32(0), self.value(states, bank))

        if not self.about["paired"]:
            return self.over_spawns(afterstates, state_value)
        values = self.expected_value(afterstates, bank)
        nearly_full = np.flatnonzero((afterstates[:, :-1] == 0).sum(axis=1) == 1)
        if self.about["final_board"] == "zero" and len(nearly_full):
            may_end = nearly_full[self.over_spawns(afterstates[nearly_full], is_final) > 0]
            if len(may_end):
                values[may_end] = self.over_spawns(afterstates[may_end], state_value)
        return values

    def move_values(self, boards: Array, stage: int, depth: int) -> tuple[Array, Array]:
        """The value of each move of each board, with -inf for an illegal one; and the moves' rewards."""
        afterstates, rewards, legal = self.slide(boards)
        if self.about["corner_bonus"]:
            in_a_corner = afterstates[..., self.corners].max(axis=2) == afterstates.max(axis=2)
            rewards = rewards + in_a_corner * f32(self.about["corner_bonus"])
        move_values, mode = np.full(legal.shape, -np.inf, f32), self.about["mode"]
        if not legal.any():
            return move_values, rewards
        if depth > 1:
            distinct, places = np.unique(afterstates[legal], axis=0, return_inverse=True)
            searched = self.over_spawns(distinct, lambda states: self.board_value(states, stage, depth - 1))
            values = searched[places.ravel()]
        elif mode == "q":
            which, moves = np.nonzero(legal)
            move_values[legal] = self.value(boards[which], (4 * stage + moves)[:, None])
            return move_values, rewards
        elif mode == "afterstate":
            values = self.value(afterstates[legal], stage)
        else:
            values = self.mean_over_spawns(afterstates[legal], stage)
        move_values[legal] = rewards[legal] + f32(self.about["gamma"]) * values
        return move_values, rewards

    def board_value(self, boards: Array, stage: int, depth: int) -> Array:
        """The value of a board within a search: 0 if the game is over, and otherwise always more."""
        move_values, rewards = self.move_values(boards, stage, depth)
        return np.where(move_values > -np.inf, np.maximum(move_values, rewards) + f32(1), f32(0)).max(axis=1)

    def seen(self, tiles: list[int]) -> tuple[Array, int]:
        """The board that the network is asked about, which may be downgraded, and its stage."""
        while max(tiles) >= (self.about["downgrade"] or 65536):
            gap = max((1 << n for n in range(1, max(tiles).bit_length()) if 1 << n not in tiles), default=0)
            if gap < self.about["least_gap"]:
                break
            tiles = [tile // 2 if tile > gap else tile for tile in tiles]
            if not self.about["downgrade_repeat"]:
                break
        stage = sum(sum(set(tiles)) >= threshold for threshold in self.about["stages"])
        return np.array([[*_exponents(tiles), 0]]), stage

    def best_move(self, board: Any, depth: int, play: Any) -> str | None:
        """The best move from a board of tile values."""
        tiles = [int(tile) for tile in np.ravel(board)]
        if np.shape(board) != tuple(self.about["board"]) or any(
            tile & (tile - 1) or tile == 1 for tile in tiles
        ):
            raise ValueError(
                "a board is {}x{}, and holds 0 or tile values: 2, 4, 8, ...".format(*self.about["board"])
            )
        (move_values,), _ = self.move_values(*self.seen(tiles), 1 if play else depth)
        if move_values.max() == -np.inf:
            return None
        return MOVES[int(play(np.array(_exponents(tiles)), Net(self))) if play else move_values.argmax()]


class Net:
    """The argument `net` of a player of your own. Its boards are flat arrays of exponents."""

    def __init__(self, player: Player) -> None:
        self._player = player

    def _seen(self, board: Array) -> tuple[Array, int]:
        return self._player.seen([1 << int(exponent) if exponent else 0 for exponent in board])

    def value(self, board: Array) -> Any:
        """V(board), or in q mode the value of its best move."""
        about, is_over = self._player.about, self.move_values(board).max() == -np.inf
        if about["mode"] == "q" or (is_over and about["final_board"] == "zero"):
            return f32(0) if is_over else self.move_values(board).max()
        return self._player.value(*self._seen(board))[0]

    def move_values(self, board: Array, depth: int = 1) -> Array:
        """The value of up, right, down and left, with -inf for an illegal move."""
        return self._player.move_values(*self._seen(board), depth)[0][0]

    def slide(self, board: Array, move: int) -> tuple[Array, int]:
        """The afterstate, and the points."""
        afterstates, rewards, _ = self._player.slide(np.array([[*board, 0]]))
        return afterstates[0, move, :-1], int(rewards[0, move])

    def spawn(self, board: Array) -> Array:
        """The board with a new tile."""
        board, is_four = np.array(board), self.random() < self._player.about["four_probability"]
        board[np.random.choice(np.flatnonzero(board == 0))] = 2 if is_four else 1
        return board

    def random(self) -> float:
        """A number in [0, 1)."""
        return float(np.random.random())


_folder = os.path.dirname(os.path.abspath(__file__))
_player = Player(os.path.join(_folder, WEIGHTS))
_own_play = None
if PLAYER:
    _function = runpy.run_path(os.path.join(_folder, PLAYER))["play"]
    _own_play = functools.partial(_function, **_player.about["player_settings"])


def best_move(board: Any, depth: int | None = None, play: Any = None) -> str | None:
    """The best move: "up", "right", "down" or "left"; or None when the game is over."""
    return _player.best_move(board, depth or DEPTH, play or (None if depth else _own_play))


def get_action(state: Any, score: Any = None, play: Any = None) -> int:
    """The same move as a number: 0 is up, 1 down, 2 left and 3 right."""
    return ("up", "down", "left", "right").index(best_move(state, play=play) or "up")
