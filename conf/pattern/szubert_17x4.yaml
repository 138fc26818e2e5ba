# 4 rows, 4 columns and 9 squares. Szubert and Jaśkowski 2014.
tuples: [
  "0123", "4567", "89ab", "cdef",
  "048c", "159d", "26ae", "37bf",
  "0145", "1256", "2367", "4589", "569a", "67ab", "89cd", "9ade", "abef",
]
symmetric: false
