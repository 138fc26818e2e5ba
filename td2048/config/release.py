"""Written by `make digest`. See code.py."""

DIGEST = "8a9edfca"
