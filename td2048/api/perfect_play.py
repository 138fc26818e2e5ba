"""The function `td2048.solve`."""

from td2048.config.keys import Phase
from td2048.display.progress_bar import progress_bar
from td2048.solving import solver
from td2048.storage.solutions import Solution


def solve(board: str = "3x3", four_probability: float = 0.1) -> Solution:
    """Compute the expected score of perfect play on a small board.

    The solution is kept in td2048's cache. Solving 3x3 takes about a minute and 1.5 GB of memory.

    Args:
        board: Its size as "ROWSxCOLUMNS", with at most 9 cells.
        four_probability: The probability that a new tile is a 4.

    Returns:
        The solution, with the score in `mean_score`.

    Example:
        >>> round(td2048.solve("2x2").mean_score, 2)
        66.96
    """
    game = Phase.parse({"pattern": "0", "board": board, "four_probability": four_probability})
    with progress_bar(f"Solving {game.board}") as advance:
        return solver.solve(game.board, game.four_probability, advance)
