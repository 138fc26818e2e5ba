# The four 6-cell tuples of Yeh et al., which TDL2048-Demo uses too.
tuples: ["012345", "456789", "012456", "45689a"]
symmetric: true
