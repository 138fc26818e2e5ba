# The large network of Szubert and Jaśkowski 2014.
tuples: ["0123", "4567", "012456", "45689a"]
symmetric: true
