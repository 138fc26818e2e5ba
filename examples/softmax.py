# python run.py -m idea=examples/softmax.py params.temperature=1,10,100 pattern=5x4 episodes=5k 'seed=range(5)'
"""Softmax exploration: in training, a move that is worth nearly as much as the best is played nearly as often."""

import math


def choose(worths, random, temperature=10.0):
    best, total = worths.max(), 0.0
    for worth in worths:
        total += math.exp((worth - best) / temperature)  # An illegal move is worth -inf, so it adds 0.
    left = random * total
    for move in range(4):
        left -= math.exp((worths[move] - best) / temperature)
        if left < 0:
            return move
    return worths.argmax()  # Rounding may leave a little over.
