# Alpha halves at regular intervals.
kind: halve
every: 100000
