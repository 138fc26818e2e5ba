# `default` plus a cross and an X, from a student's report on the NYCU assignment.
tuples: ["012345", "456789", "012456", "45689a", "14569", "0258a"]
symmetric: true
