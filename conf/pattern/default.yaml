# Yeh et al.; also the network of the NYCU course lab.
tuples: ["012345", "456789", "012456", "45689a"]
symmetric: true
