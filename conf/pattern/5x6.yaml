# The five 6-cell tuples of Jaśkowski 2018.
tuples: ["012345", "456789", "89abcd", "012456", "45689a"]
symmetric: true
