# `default` plus two corner shapes, from a student's report on the NYCU assignment.
tuples: ["012345", "456789", "012456", "45689a", "012458", "01248"]
symmetric: true
