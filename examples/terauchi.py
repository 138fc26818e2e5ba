# python run.py -m idea=examples/terauchi.py board=3x3 pattern=3x3_small alpha=1 update=forward v_init=1200 moves=5M
"""Two ways in which Terauchi and Matsuzaki's programs for the 3x3 board differ from td2048.

Their TC adds a change to its two sums before it computes the rate, and their test games choose a move by the
afterstate's value alone. For such a test, add a phase that learns nothing:

    phase2.episodes=1 phase2.alpha=0 phase2.params.counts_points=false
"""

MEMORY = 2  # The sum of a weight's changes, and the sum of their sizes.


def step(change, memory):
    memory[0] += change
    memory[1] += abs(change)
    return change * (abs(memory[0]) / memory[1]) if memory[1] else change


def reward(points, board, counts_points=True):
    return points if counts_points else 0.0
