"""What the methods that are switched off cost: the product's kernel against a loop with TD(0) alone.

python benchmarks/switches.py
"""

import statistics
import time

import numba
import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.engine import lanes
from td2048.engine.board import slide_all, spawn
from td2048.engine.chance import TRAINING, draw, seed_game
from td2048.engine.compiling import inlined
from td2048.engine.machine import floats_at
from td2048.engine.players import Rule, Team
from td2048.engine.policy import _legal_afters, best_move
from td2048.engine.records import GAME, OPTIONS
from td2048.engine.tables import Tables
from td2048.engine.values import four_values, locate, locate_all
from td2048.runs.config import RunConfig

WARM_UP, ROUNDS, GAMES = 3000, 31, 60


@inlined
def plain_value(net: np.record, board: u64) -> f32:
    cells, sums = lanes.spread_cells(board), lanes.zero_floats()
    for group in range(net.groups):
        sums = sums + lanes.gather(net.weights, locate(net, cells, group))
    return f32(lanes.total(sums))


def bare_td0(net: np.record, game: np.record, options: np.record, first: int, count: int, rate: f32) -> int:
    moves = 0
    for number in range(first, first + count):
        seed_game(game, 0, TRAINING, number)
        board, length = spawn(spawn(u64(0), draw(game), net.four_below), draw(game), net.four_below), 0
        while slide_all(net.row_table, board, options):
            values = four_values(net, _legal_afters(options), 0, 0)
            for move in range(4):
                options.worths[move] = options.rewards[move] + values[move]
            move = best_move(options)
            game.boards[length], game.rewards[length] = options.afters[move], options.rewards[move]
            board, length = spawn(options.afters[move], draw(game), net.four_below), length + 1
        target = f32(0)
        for t in range(length - 1, -1, -1):
            step = rate * (target - plain_value(net, game.boards[t]))
            locate_all(net, game.boards[t])
            for read in range(net.reads):
                floats_at(net.weights)[net.slots[read]] += step
            target = game.rewards[t] + plain_value(net, game.boards[t])
        moves += length
    return moves


def main() -> None:
    bare = numba.njit(_nrt=False, error_model="numpy")(bare_td0)
    scratch = np.zeros(1, GAME)[0], np.zeros(1, OPTIONS)[0]
    for pattern in ("5x4", "default"):
        architecture = RunConfig.parse({"pattern": pattern}).architecture
        ours, theirs = Tables(architecture), Tables(architecture)
        team, net, rate = Team(ours, Rule()), theirs.record(), f32(0.1 / len(architecture.layout.reads))
        ratios, first = [], 0
        for count in (WARM_UP, *[GAMES] * ROUNDS):
            started = time.process_time()
            moves = team.play(0, first, np.full(count, rate))["moves"].sum()
            between = time.process_time()
            if bare(net, *scratch, first, count, rate) != moves:
                raise SystemExit("the two loops played different games")
            ratios.append((time.process_time() - between) / (between - started))
            first += count
        low, median, high = statistics.quantiles(ratios[1:])
        print(f"{pattern}: {median:.2f} x the bare loop's speed (quartiles {low:.2f} to {high:.2f})")


if __name__ == "__main__":
    main()
