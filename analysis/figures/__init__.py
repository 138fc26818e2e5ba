"""The parts that `plots` is made of."""
