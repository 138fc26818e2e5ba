"""The idea that the study strongest begins with: a bonus for each move that leaves the largest tile in a corner.

Without it, TC tends to settle on keeping that tile beside a corner.
"""


def reward(points, board, bonus=10.0):
    largest_in_a_corner = max(board[0], board[3], board[12], board[15])
    return points + (bonus if largest_in_a_corner == board.max() else 0.0)
