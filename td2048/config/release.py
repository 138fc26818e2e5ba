"""Written by `make digest`. See code.py."""

DIGEST = "d67cbe48"
