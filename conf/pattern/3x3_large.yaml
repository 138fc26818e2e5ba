# For board=3x3: two 6-cell tuples. Terauchi and Matsuzaki.
tuples: ["012345", "012346"]
symmetric: true
