# python run.py -m phase2.episodes=0 phase2.idea=null,examples/eight_bits.py pattern=5x4 episodes=5k seeds=8
"""What a network loses if each weight is stored in one byte: each table is rounded to 256 even steps."""

import numpy as np

import td2048


@td2048.edit()
def rounded(tables, memory, progress, bits=8):
    for table in tables:
        if step := (table.max() - table.min()) / (2**bits - 1):
            table[:] = step * np.round(table / step)
