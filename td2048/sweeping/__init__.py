"""The sweep layer: planning many runs, fanning them out on Ray, and showing their progress."""
