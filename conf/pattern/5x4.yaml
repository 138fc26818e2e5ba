# Two rows and three squares, as in TDL2048+.
tuples: ["0123", "4567", "0145", "1256", "569a"]
symmetric: true
