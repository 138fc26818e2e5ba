# python run.py -m idea=examples/adagrad.py params.reach=10,30,100 pattern=5x4 episodes=5k 'seed=range(5)'
"""Adagrad: a weight that has moved much moves less, so that rare boards keep learning quickly."""

import math

MEMORY = 1  # Each weight remembers the sum of the squares of the changes that plain TD asked for.


def step(change, memory, reach=30.0):
    """`reach` is how far a weight moves in its first update."""
    memory[0] += change * change
    return reach * change / (math.sqrt(memory[0]) + 1e-3)
