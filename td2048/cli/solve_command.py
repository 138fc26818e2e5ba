"""The command `td2048 solve`, and how `eval --exact` and `replay` compare a network with perfect play."""

import argparse
from typing import Any

from td2048.api.boards import solve as solve_board
from td2048.config.keys import Evaluation
from td2048.display.progress_bar import progress_bar
from td2048.engine.network.tables import Tables
from td2048.engine.players import Player
from td2048.engine.search import Search
from td2048.playing import exact_scores, solver
from td2048.playing.layers import Game
from td2048.storage.solutions import PerfectValues, Solution


def solve(arguments: argparse.Namespace) -> None:
    """Print the expected score of perfect play."""
    solution = solve_board(arguments.board, arguments.four_probability)
    print(
        f"Perfect play on {solution.board}, with {100 * solution.four_probability:g}% fours: {solution.mean_score:,.4f}"
    )
    print(f"{solution.states:,} states and {solution.afterstates:,} afterstates, up to symmetry")


def _solved(tables: Tables) -> tuple[Game, Solution, PerfectValues]:
    board, fours = tables.architecture.board, tables.architecture.four_probability
    name = tables.architecture.board_name
    with progress_bar(f"Solving {name}") as advance:
        solution, values = solver.solve_in_full(name, fours, advance)
    return Game(board, fours), solution, values


def print_exact(tables: Tables, settings: Evaluation) -> None:
    """Print a network's exact expected score beside that of perfect play."""
    game, solution, values = _solved(tables)
    with progress_bar("Following every game") as advance:
        exact = exact_scores.exact_score(
            Player(tables, search=settings.copy_into(Search)), game, values, advance
        )
    best = solution.mean_score
    print(f"expected score  {exact.mean_score:,.2f}, in {exact.mean_moves:,.1f} moves")
    print(f"perfect play    {best:,.2f}")
    print(
        f"loss            {max(best - exact.mean_score, 0):,.2f}; it gets {exact.mean_score / best:.2%} of perfect play"
    )
    print(f"best moves      {exact.best_move_fraction:.2%} of its moves")


def mark_mistakes(tables: Tables, steps: list[dict[str, Any]]) -> int:
    """Add to each step of a game what each move loses against perfect play. Return the number of mistakes."""
    game, _, values = _solved(tables)
    player = Player(tables)
    for step in steps:
        step["losses"] = exact_scores.losses(player, game, values, int(step["board"], 16))
    return sum(step["losses"][step["move"]] > 0 for step in steps[:-1])
