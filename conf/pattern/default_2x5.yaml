# `default` plus the two 5-cell tuples that td2048 select chose.
tuples: ["012345", "456789", "012456", "45689a", "0156a", "14567"]
symmetric: true
