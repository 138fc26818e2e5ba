# python run.py -m idea=examples/open_board.py params.bonus=0,10 pattern=5x4 episodes=5k 'seed=range(5)'
"""A shaped reward: a move earns a bonus for each cell that it leaves empty. Scores stay the game's own."""


def reward(points, board, bonus=0.0):
    empty = 0
    for exponent in board:  # Quicker than (board == 0).sum(), which makes an array for each move.
        empty += exponent == 0
    return points + bonus * empty
