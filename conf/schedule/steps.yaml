# Alpha drops at given games.
kind: steps
at: [50000, 75000]  # Games after which it changes
scale: [0.1, 0.01]  # From each of them on, alpha is multiplied by this
