"""A player beside perfect play."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from td2048.engine.players import Player
from td2048.solving import layer_kernels
from td2048.solving.layer_kernels import Boards, Floats
from td2048.solving.layers import Game, layer_of
from td2048.solving.solver import Advance
from td2048.storage.solutions import Values


@dataclass(frozen=True)
class Exact:
    mean_score: float
    mean_moves: float
    best_move_rate: float  # Of all the moves that it makes, in expectation.


def _merged(parts: list[tuple[Boards, Floats]]) -> tuple[Boards, Floats]:
    boards, chances = (np.concatenate(each) for each in zip(*parts, strict=True))
    count = layer_kernels.merge(boards, chances, np.full(2 << len(boards).bit_length(), -1, np.int32))
    return boards[:count], chances[:count]


def exact_score(player: Player, game: Game, values: Values, advance: Advance) -> Exact:
    """Carry the chance of every board through the greedy player's moves.

    A board's images count apart, since a player need not treat them alike: it breaks ties by direction.
    """
    totals = np.zeros(3)
    waiting: dict[int, list[tuple[Boards, Floats]]] = defaultdict(list)
    for layer, starts in game.starts().items():
        waiting[layer].append((np.array(list(starts), np.uint64), np.array(list(starts.values()))))
    while waiting:
        layer = min(waiting)
        boards, chances = _merged(waiting.pop(layer))
        known, worths = values.layer(layer)
        player.run(layer_kernels.follow, game.images, boards, chances, known, worths.astype(float), totals)
        afters, chances = _merged([(boards[boards != 0], chances[boards != 0])])
        for four, chance in game.spawns if len(afters) else []:
            states, origins = game.spawned(afters, four, game.as_they_are)
            waiting[layer + 1 + four].append((states, (chance * chances / np.bincount(origins))[origins]))
        advance(values.ends[layer + 1] / values.ends[-1])
    score, moves, best = totals.tolist()
    return Exact(score, moves, best / moves)


def losses(player: Player, game: Game, values: Values, board: int) -> list[float | None]:
    """The expected points that each move from a board gives up against the best; None where it is illegal."""
    known, worths = values.layer(layer_of(board))
    perfect = {
        move: points + float(worths[np.searchsorted(known, np.uint64(game.standard(after)))])
        for move, (after, points) in player.moves(board).items()
    }
    best = max(perfect.values(), default=0.0)
    behind = {
        move: 0.0 if worth >= best * (1 - layer_kernels.TIE) else best - worth
        for move, worth in perfect.items()
    }
    return [behind.get(move) for move in range(4)]
