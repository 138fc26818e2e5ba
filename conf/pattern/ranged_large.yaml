# `default`, `5x4`, and eleven tuples of 8 or 9 cells whose ranges together cover nearly all tiles.
# The first cell picks a weight within a cache line. With a central one there, training is a tenth faster.
tuples: [
  "012345", "456789", "012456", "45689a",
  "0123", "4567", "0145", "1256", "569a",
  "65742130:2-64", "65742130:16-256", "65742130:64-1024", "65742130:512-8192",  # The two outer rows
  "a965b874:2-64", "a965b874:8-128", "a965b874:64-1024",  # The two inner rows
  "a96584210:2-32", "a96584210:32-256",  # The 3x3 square in a corner
  "965842130:2-32", "965842130:32-256",  # A staircase with rows of 4, 3 and 2 cells
]
symmetric: true
