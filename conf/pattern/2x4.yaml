# Two rows, as in TDL2048+. The quickest to train.
tuples: ["0123", "4567"]
symmetric: true
