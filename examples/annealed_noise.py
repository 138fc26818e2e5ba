# python run.py -m idea=null,examples/annealed_noise.py pattern=5x4 episodes=5k seeds=auto baseline=idea=null
"""Exploration that dies down: early on, random noise is added to the value of each move."""

import math


def choose(move_values, random, *, progress, net, noise=20.0):
    size = noise * (1 - progress)
    best, best_value = 0, -math.inf
    for move in range(4):
        noisy_value = move_values[move] + size * net.random()
        if noisy_value > best_value:
            best, best_value = move, noisy_value
    return best
