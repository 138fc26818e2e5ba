# For board=3x3: three 4-cell tuples. Terauchi and Matsuzaki.
tuples: ["0123", "3456", "0134"]
symmetric: true
