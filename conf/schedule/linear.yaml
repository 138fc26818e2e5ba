# Alpha falls in a straight line over the whole run.
kind: linear
to: 0.0
