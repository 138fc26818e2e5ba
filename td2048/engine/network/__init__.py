"""An n-tuple network: its shape, where its weights are in memory, and how a board's value is read.

A tuple is a list of cells. The tiles in those cells are the index into the tuple's table of weights, and a
board's value is the sum of the weights that it reads. Start reading at `values.py`.
"""
