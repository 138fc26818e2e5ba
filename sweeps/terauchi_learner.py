"""Where the learner of Terauchi and Matsuzaki's paper differs from td2048's. The study terauchi_paper uses it."""

import td2048

MEMORY = 2  # The sum of a weight's changes, and the sum of their sizes.


def step(change, memory):
    """TC that adds a change to its two sums before it computes the rate."""
    memory[0] += change
    memory[1] += abs(change)
    return change * (abs(memory[0]) / memory[1]) if memory[1] else change


def target(r, v_next, g_next, *, r_before):
    """Each afterstate gets the reward of the move that led to it, and not that of the next. The last gets none."""
    return r_before + v_next if r or v_next else v_next


@td2048.edit()
def forget_optimism(tables, memory, progress, start=5000.0):
    """The tests count a weight that was never updated as 0. `start` is v_init divided by the 64 reads."""
    for table in tables:
        table[table == start] = 0
