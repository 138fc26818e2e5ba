"""`td2048.solve`."""

from td2048.config.keys import RunConfig
from td2048.solving import solver
from td2048.storage.solutions import Solution
from td2048.sweeping.display import progress_bar


def solve(board: str = "3x3", four_probability: float = 0.1) -> Solution:
    """Perfect play on a board of up to 9 cells: its `mean_score`, and the counts `states` and `afterstates`.

    The solution is kept in the cache.
    """
    game = RunConfig.parse({"pattern": "0", "board": board, "four_probability": four_probability})
    with progress_bar(f"Solving {game.board}") as advance:
        return solver.solve(game.board, game.four_probability, advance)
