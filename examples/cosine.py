# python run.py -m idea=null,examples/cosine.py pattern=5x4 episodes=5k 'seed=range(5)'
"""A cosine schedule: alpha stays high at first, and then glides down to `floor` times its value."""

import math


def schedule(game, progress, floor=0.0):
    return floor + (1 - floor) * (1 + math.cos(math.pi * progress)) / 2
