# python run.py -m idea=examples/softmax.py params.temperature=1,10,100 pattern=5x4 episodes=5k 'seed=range(5)'
"""Softmax exploration: in training, a move with nearly the best value is played nearly as often as the best."""

import math


def choose(worths, random, temperature=10.0):
    best, total = worths.max(), 0.0
    for worth in worths:
        total += math.exp((worth - best) / temperature)  # An illegal move has the value -inf, and adds 0.
    left = random * total
    for move in range(4):
        left -= math.exp((worths[move] - best) / temperature)
        if left < 0:
            return move
    return worths.argmax()  # Rounding may leave a little over.
