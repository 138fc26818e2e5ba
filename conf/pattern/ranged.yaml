# `default`, `5x4`, and four tuples of 8 or 9 cells that tell apart only small tiles.
tuples: [
  "012345", "456789", "012456", "45689a",
  "0123", "4567", "0145", "1256", "569a",
  "01234567:2-64", "456789ab:2-64", "01245689a:2-32", "012345689:2-32",
]
symmetric: true
