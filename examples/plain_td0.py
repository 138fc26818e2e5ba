# python examples/plain_td0.py
"""The game 2048, an n-tuple network and TD(0), in plain Python, to be read from top to bottom.

It learns the same weights as `python run.py pattern=5x4`, given the same new tiles, but some hundred times slower.
A board is a tuple of 16 exponents, row by row: 0 is an empty cell, 1 is the tile 2, and 11 is 2048.
"""

import math
import random
from collections import defaultdict

# 1. The game. Each move is four lines of cells, listed from the wall that the tiles slide towards.
ROWS = [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11], [12, 13, 14, 15]]
COLUMNS = [[0, 4, 8, 12], [1, 5, 9, 13], [2, 6, 10, 14], [3, 7, 11, 15]]
UP, RIGHT, DOWN, LEFT = COLUMNS, [row[::-1] for row in ROWS], [column[::-1] for column in COLUMNS], ROWS


def slide(board, move):
    """The afterstate of a move, and its reward: the sum of the tiles that its merges make."""
    after, reward = [0] * 16, 0
    for line in move:
        tiles = [board[cell] for cell in line if board[cell]]
        for cell in line:
            if len(tiles) > 1 and tiles[0] == tiles[1]:
                after[cell] = tiles[0] + 1
                reward += 2 ** after[cell]
                tiles = tiles[2:]
            elif tiles:
                after[cell] = tiles.pop(0)
    return tuple(after), reward


def spawn(board):
    """The board with a new tile in a random empty cell: a 4 one time in ten, and otherwise a 2."""
    cell = random.choice([cell for cell in range(16) if not board[cell]])
    return (*board[:cell], 2 if random.random() < 0.1 else 1, *board[cell + 1 :])


# 2. The network. The tiles in a tuple's cells pick one weight, and a board's value is the sum of those weights.
TUPLES = [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 4, 5), (1, 2, 5, 6), (5, 6, 9, 10)]


def symmetries(cells):
    """A tuple in the 8 rotations and reflections of the board. They all share its weights."""
    for _ in range(4):
        cells = [4 * (cell % 4) + 3 - cell // 4 for cell in cells]  # A quarter turn.
        yield cells
        yield [4 * (cell // 4) + 3 - cell % 4 for cell in cells]  # Its mirror image.


READS = [(table, image) for table, cells in enumerate(TUPLES) for image in symmetries(cells)]


def places(board):
    """Which weights a board reads: for each read, the tuple's number and the tiles in its cells."""
    return [(table, tuple(board[cell] for cell in cells)) for table, cells in READS]


def value(weights, board):
    """V(board): the points that the network expects still to come."""
    return math.fsum(weights[place] for place in places(board))


# 3. Playing. The player picks the legal move with the largest reward + V(afterstate).
def play(weights, spawn=spawn):
    """Play one game. Return the afterstate and the reward of each move."""
    board, steps = spawn(spawn((0,) * 16)), []
    while True:
        slid = [slide(board, move) for move in (UP, RIGHT, DOWN, LEFT)]
        legal = [(after, reward) for after, reward in slid if after != board]
        if not legal:
            return steps
        after, reward = max(legal, key=lambda step: step[1] + value(weights, step[0]))
        steps.append((after, reward))
        board = spawn(after)


# 4. Learning. TD(0) moves the value of each afterstate towards the next reward plus the next afterstate's value.
def learn(weights, steps, alpha=0.1):
    """Learn from a game, last move first. So each target uses a value that has just been updated."""
    target = 0  # After the last move, no points are to come.
    for after, reward in reversed(steps):
        error = target - value(weights, after)
        for place in places(after):
            weights[place] += alpha * error / len(READS)
        target = reward + value(weights, after)


if __name__ == "__main__":
    weights, scores = defaultdict(float), []
    for game in range(1, 501):
        steps = play(weights)
        learn(weights, steps)
        scores.append(sum(reward for _, reward in steps))
        if game % 50 == 0:
            print(f"games {game - 49} to {game}: mean score {sum(scores[-50:]) / 50:,.0f}", flush=True)
