"""The idea that the study strongest begins with: a bonus for each move that leaves the largest tile in a corner.

Left to itself, TC learns to keep that tile beside a corner, and later cannot change its style of play.
"""


def reward(points, board, bonus=10.0):
    largest_in_a_corner = max(board[0], board[3], board[12], board[15])
    return points + (bonus if largest_in_a_corner == board.max() else 0.0)
