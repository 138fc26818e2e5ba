"""A trained player measured against perfect play, exactly and without playing sample games."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from td2048.engine.players import Player
from td2048.playing import layer_kernels
from td2048.playing.layer_kernels import Boards, Floats
from td2048.playing.layers import Game, layer_of
from td2048.playing.solver import Advance
from td2048.storage.solutions import PerfectValues


@dataclass(frozen=True)
class ExactScore:
    """What a greedy player gets on average, over all games that can happen."""

    mean_score: float
    mean_moves: float
    best_move_fraction: float  # Of its moves, those that perfect play could have made too.


def _without_repeats(parts: list[tuple[Boards, Floats]]) -> tuple[Boards, Floats]:
    """Join lists of boards with their probabilities, so that each board is there once."""
    boards = np.concatenate([boards for boards, _ in parts])
    probabilities = np.concatenate([probabilities for _, probabilities in parts])
    hash_table = np.full(2 << len(boards).bit_length(), -1, np.int32)
    count = layer_kernels.merge_repeats(boards, probabilities, hash_table)
    return boards[:count], probabilities[:count]


def exact_score(player: Player, game: Game, perfect: PerfectValues, advance: Advance) -> ExactScore:
    """Follow the probability of every board through the player's greedy moves, one layer after another.

    Rotations of a board are kept apart here. A player breaks ties by direction, so it may treat them differently.
    """
    totals = np.zeros(3)
    waiting: dict[int, list[tuple[Boards, Floats]]] = defaultdict(list)  # The states of each later layer.
    for layer, starts in game.starts().items():
        waiting[layer].append((np.array(list(starts), np.uint64), np.array(list(starts.values()))))
    while waiting:
        layer = min(waiting)
        boards, probabilities = _without_repeats(waiting.pop(layer))
        known, values = perfect.layer(layer)
        player.call(
            layer_kernels.follow_player,
            game.symmetries,
            boards,
            probabilities,
            known,
            values.astype(float),
            totals,
        )
        goes_on = boards != 0
        afterstates, probabilities = _without_repeats([(boards[goes_on], probabilities[goes_on])])
        if len(afterstates):
            for is_four, tile_probability in game.spawns:
                states, origins = game.spawned(afterstates, is_four, game.no_symmetries)
                for_each_cell = tile_probability * probabilities / np.bincount(origins)
                waiting[layer + 1 + is_four].append((states, for_each_cell[origins]))
        advance(perfect.layer_starts[layer + 1] / perfect.layer_starts[-1])
    score, moves, best_moves = totals.tolist()
    return ExactScore(score, moves, best_moves / moves)


def losses(player: Player, game: Game, perfect: PerfectValues, board: int) -> list[float | None]:
    """For each move from a board, the expected points that it loses against the best one; None if illegal."""
    known, values = perfect.layer(layer_of(board))
    move_values = {
        move: points + float(values[np.searchsorted(known, np.uint64(game.canonical(afterstate)))])
        for move, (afterstate, points) in player.moves(board).items()
    }
    best = max(move_values.values(), default=0.0)
    lost = {move: 0.0 if q >= best * (1 - layer_kernels.TIE) else best - q for move, q in move_values.items()}
    return [lost.get(move) for move in range(4)]
