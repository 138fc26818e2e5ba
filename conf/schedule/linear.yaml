# Alpha falls in a straight line over the whole run.
kind: linear
to: 0.0  # The share of alpha that is left at the end
