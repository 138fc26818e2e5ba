# python run.py -m idea=examples/softmax.py params.temperature=1,10,100 pattern=5x4 episodes=5k 'seed=range(5)'
"""Softmax exploration: in training, a move with nearly the best value is played nearly as often as the best."""

import math


def choose(move_values, random, temperature=10.0):
    best, total = move_values.max(), 0.0
    for value in move_values:
        total += math.exp((value - best) / temperature)  # An illegal move has the value -inf, and adds 0.
    left = random * total
    for move in range(4):
        left -= math.exp((move_values[move] - best) / temperature)
        if left < 0:
            return move
    return move_values.argmax()  # Rounding may leave a little over.
