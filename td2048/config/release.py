"""Written by `make digest`. See code.py."""

DIGEST = "aa5367f6"
