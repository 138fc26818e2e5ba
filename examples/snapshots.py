# python run.py -m idea=null,examples/snapshots.py schedule=constant,linear pattern=5x4 episodes=5k seeds=8
"""Averaged snapshots: training ends with the mean of the weights that it had during its last part."""

import td2048


@td2048.edit(every=20)
def average(tables, memory, progress, last_part=0.1):
    if progress <= 1 - last_part:
        return
    memory["count"] = memory.get("count", 0) + 1
    for number, table in enumerate(tables):
        memory[number] = memory.get(number, 0) + table
    if progress == 1:
        for number, table in enumerate(tables):
            table[:] = memory[number] / memory["count"]
        memory.clear()  # So the sums are not stored with the final weights.
