"""A 2048 player made by td2048. It needs Python 3.8 or later, NumPy, and its weights beside this file.

A board is a nested list or an array of tile values, with 0 for an empty cell.

    best_move(board)          "up", "right", "down" or "left"; None when the game is over
    get_action(state, score)  0, 1, 2 or 3 for up, down, left, right
"""

from __future__ import annotations

import itertools
import json
import os
from typing import Any

import numpy as np

DEPTH = 1  # Of the expectimax search; 1 is greedy.
WEIGHTS = "agent_weights.npz"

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
            reward += pairs << exponent + 1
        lines.append(slid + [0] * (4 - len(slid)))
        rewards.append(reward)
    return np.array(lines, np.int64), np.array(rewards, f32)


def _total(reads: Array) -> Array:
    """Sum the last axis in td2048's order, so that close moves fall the same way."""
    lanes = reads[..., :8]
    for start in range(8, reads.shape[-1], 8):
        lanes = lanes + reads[..., start : start + 8]
    halves = lanes[..., :4] + lanes[..., 4:]
    return (halves[..., 0] + halves[..., 2]) + (halves[..., 1] + halves[..., 3])


class Player:
    """Boards are rows of exponents here, with one more cell that is always empty, for padding."""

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
        self.chances = np.array([1 - about["four_probability"], about["four_probability"]], f32)
        self.lines, self.rewards = _slid_lines()
        self.size = about["board"][0] * about["board"][1]
        grid = np.arange(self.size).reshape(about["board"])
        self.from_wall = np.full((4, 4, 4), self.size)
        self.back = np.zeros((4, self.size + 1), np.int64)
        for move, lines in enumerate((grid.T, grid[:, ::-1], grid[::-1].T, grid)):
            self.from_wall[move, : lines.shape[0], : lines.shape[1]] = lines
            self.back[move, self.from_wall[move].ravel()] = 16 * move + np.arange(16)

    def slide(self, boards: Array) -> tuple[Array, Array, Array]:
        """For each board and move: the afterstate, the reward, and whether it is legal."""
        codes = boards[:, self.from_wall] @ np.array([4096, 256, 16, 1])
        afters = self.lines[codes].reshape(len(boards), 64)[:, self.back]
        afters[..., -1] = 0
        return afters, self.rewards[codes].sum(axis=2), (afters != boards[:, None]).any(axis=2)

    def slots(self, boards: Array) -> Array:
        slots = self.offsets[self.rows + boards[..., self.cells]].sum(axis=-1) + self.starts
        return np.minimum(slots, self.about["bank_size"] - 1)

    def value(self, boards: Array, bank: Any) -> Array:
        return _total(self.weights[self.slots(boards) + bank * self.about["bank_size"]])

    def over_spawns(self, afters: Array, worth: Any) -> Array:
        """The mean worth of each afterstate with a new tile."""
        origins, cells = (np.repeat(each, 2) for each in np.nonzero(afters[:, :-1] == 0))
        spawned, fours = afters[origins], np.arange(len(origins)) % 2
        spawned[np.arange(len(origins)), cells] = 1 + fours
        parts = [worth(spawned[start : start + 2048]) for start in range(0, len(spawned), 2048)]
        terms = np.concatenate(parts).astype(float) * self.chances[fours]
        return (np.bincount(origins, terms) / np.bincount(origins) * 2).astype(f32)

    def expected_value(self, afters: Array, bank: int) -> Array:
        """The same for V, from what the spawns within each tuple add to its weight."""
        slots, gains = self.slots(afters) + bank * self.about["bank_size"], f32(0)
        weights = self.weights[slots]
        for cells, row in zip(self.cells.T, self.rows.T):
            empty = afters[:, cells] == 0
            two, four = (self.weights[slots + empty * self.offsets[row + tile]] - weights for tile in (1, 2))
            gains = gains + (self.chances[0] * two + self.chances[1] * four)
        return _total(weights) + _total(gains) / (afters[:, :-1] == 0).sum(axis=1).astype(f32)

    def worths(self, boards: Array, stage: int, depth: int) -> tuple[Array, Array]:
        """The worth of each board's moves, -inf for an illegal one; and their rewards."""
        afters, rewards, legal = self.slide(boards)
        worths, mode = np.full(legal.shape, -np.inf, f32), self.about["mode"]
        if not legal.any():
            return worths, rewards
        if depth > 1:
            distinct, places = np.unique(afters[legal], axis=0, return_inverse=True)
            values = self.over_spawns(distinct, lambda each: self.board_worth(each, stage, depth - 1))[
                places.ravel()
            ]
        elif mode == "q":
            which, moves = np.nonzero(legal)
            worths[legal] = self.value(boards[which], (4 * stage + moves)[:, None])
            return worths, rewards
        elif mode == "afterstate":
            values = self.value(afters[legal], stage)
        elif self.about["paired"]:
            values = self.expected_value(afters[legal], stage)
        else:
            values = self.over_spawns(afters[legal], lambda each: self.value(each, stage))
        worths[legal] = rewards[legal] + f32(self.about["gamma"]) * values
        return worths, rewards

    def board_worth(self, boards: Array, stage: int, depth: int) -> Array:
        """A dead board is worth 0, and a live one always more."""
        worths, rewards = self.worths(boards, stage, depth)
        return np.where(worths > -np.inf, np.maximum(worths, rewards) + f32(1), f32(0)).max(axis=1)

    def best_move(self, board: Any, depth: int) -> str | None:
        tiles = [int(tile) for tile in np.ravel(board)]
        if np.shape(board) != tuple(self.about["board"]) or any(
            tile & tile - 1 or tile == 1 for tile in tiles
        ):
            raise ValueError(
                "a board is {}x{}, and holds 0 or tile values: 2, 4, 8, ...".format(*self.about["board"])
            )
        gap = max((1 << n for n in range(1, max(tiles).bit_length()) if 1 << n not in tiles), default=0)
        if gap and max(tiles) >= (self.about["downgrade"] or 65536):
            tiles = [tile // 2 if tile > gap else tile for tile in tiles]
        stage = sum(sum(set(tiles)) >= threshold for threshold in self.about["stages"])
        exponents = [min(max(tile.bit_length() - 1, 0), 15) for tile in tiles]
        (worths,), _ = self.worths(np.array([[*exponents, 0]]), stage, depth)
        return MOVES[worths.argmax()] if worths.max() > -np.inf else None


_player = Player(os.path.join(os.path.dirname(os.path.abspath(__file__)), WEIGHTS))


def best_move(board: Any, depth: int | None = None) -> str | None:
    return _player.best_move(board, depth or DEPTH)


def get_action(state: Any, score: Any = None) -> int:
    return ("up", "down", "left", "right").index(best_move(state) or "up")
