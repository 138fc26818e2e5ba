"""The parts that the figures of `plots.py` are made of."""
