# Alpha never changes.
kind: constant
