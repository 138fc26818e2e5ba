# Alpha drops at given games.
kind: steps
at: [50000, 75000]
scale: [0.1, 0.01]
