# The first 6 tuples of Matsuzaki 2016.
tuples: ["012456", "456789", "012345", "234569", "01259a", "345678"]
symmetric: true
