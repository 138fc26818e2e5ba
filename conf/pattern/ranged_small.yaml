# Like `ranged`, with two 6-cell tuples less and narrower ranges, so that it learns sooner.
tuples: [
  "012345", "456789",
  "0123", "4567", "0145", "1256", "569a",
  "01234567:2-32", "456789ab:2-32", "01245689a:2-16", "012345689:2-16",
]
symmetric: true
