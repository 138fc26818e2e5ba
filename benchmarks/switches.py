"""What the methods that are switched off cost: the product's kernel against a loop with TD(0) alone.

python benchmarks/switches.py
"""

import statistics
import time
from typing import Any

import numba
import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from td2048.config.keys import RunConfig
from td2048.engine.board import spawn
from td2048.engine.chance import TRAINING, draw, seed_game
from td2048.engine.games import next_board, spawn_all
from td2048.engine.machine import lanes
from td2048.engine.machine.compiling import inlined
from td2048.engine.machine.scalars import floats_at
from td2048.engine.machine.sliding import slide_all
from td2048.engine.players import Team
from td2048.engine.policy import best_move
from td2048.engine.records import GAME, OPTIONS, zeros_apart
from td2048.engine.rules import Rule
from td2048.engine.tables import Tables
from td2048.engine.values import four_values, locate_all

WARM_UP, ROUNDS, GAMES = 3000, 31, 60


@inlined
def plain_value(net: np.record) -> Any:
    sums = lanes.zero_floats()
    for group in range(net.groups):
        sums = sums + lanes.gather(net.weights, lanes.load_eight(net.slots, 8 * group))
    return lanes.total(sums)


def bare_td0(net: np.record, game: np.record, options: np.record, first: int, count: int, rate: f32) -> int:
    moves = 0
    for number in range(first, first + count):
        seed_game(game, 0, TRAINING, number)
        board, length = spawn(spawn(u64(0), draw(game), net.four_below), draw(game), net.four_below), 0
        cells = lanes.spread_fourfold(board)
        while True:
            afters = slide_all(cells, options)
            if not options.legal:
                break
            lanes.store(
                options.worths, 0, lanes.load_four(options.rewards, 0) + four_values(net, afters, 0, options)
            )
            spawn_all(options, draw(game), net.four_below)
            move = best_move(options)
            game.boards[length], game.rewards[length] = options.afters[move], options.rewards[move]
            cells, length = next_board(options, move, cells)[1], length + 1
        target = f32(0)
        for t in range(length - 1, -1, -1):
            locate_all(net, game.boards[t])
            step = rate * (target - plain_value(net))
            weights = floats_at(net.weights)
            for read in range(net.reads):
                weights[net.slots[read]] += step
            target = game.rewards[t] + plain_value(net)
        moves += length
    return moves


def train(team: Team, first: int, count: int, rate: f32) -> int:
    return int(team.play(0, first, np.full(count, rate))["moves"].sum())


def main() -> None:
    bare = numba.njit(_nrt=False, error_model="numpy")(bare_td0)
    scratch = zeros_apart(1, GAME)[0], zeros_apart(1, OPTIONS)[0]
    for pattern in ("5x4", "default"):
        architecture = RunConfig.parse({"pattern": pattern}).architecture
        # Both use the same tables: where tables lie in memory changes speed by more than the switches do.
        tables = Tables(architecture)
        team, net, rate = Team(tables, Rule()), tables.record(), f32(0.1 / len(architecture.layout.reads))
        fresh = Tables(architecture)
        if bare(fresh.record(), *scratch, 0, WARM_UP, rate) != train(team, 0, WARM_UP, rate):
            raise SystemExit("the two loops played different games")
        ratios = []
        for first in range(WARM_UP, WARM_UP + 2 * GAMES * ROUNDS, 2 * GAMES):
            started = time.process_time()
            product_speed = train(team, first, GAMES, rate) / (time.process_time() - started)
            started = time.process_time()
            bare_speed = bare(net, *scratch, first + GAMES, GAMES, rate) / (time.process_time() - started)
            ratios.append(product_speed / bare_speed)
        low, median, high = statistics.quantiles(ratios)
        print(f"{pattern}: {median:.2f} x the bare loop's speed (quartiles {low:.2f} to {high:.2f})")


if __name__ == "__main__":
    main()
