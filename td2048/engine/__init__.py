"""The game, n-tuple networks, learning rules and search, as numba kernels.

A kernel is a function that numba compiles to machine code. Kernels take NumPy records, called structs
here, in place of objects. To see how a network learns, read `rules.py`, and then `game_loop.py`.
"""
