"""Written by `make digest`. See code.py."""

DIGEST = "bcb2edfb"
