# The tuples of `ranged_small`, and two that see the middle tiles. `ranged_large` explains the order of the cells.
tuples: [
  "012345", "456789",
  "0123", "4567", "0145", "1256", "569a",
  "65742130:2-32", "65742130:64-512", "a965b874:2-32", "a96584210:2-16", "a96584210:32-128", "965842130:2-16",
]
symmetric: true
