"""Written by `make digest`. See code.py."""

DIGEST = "732bf6a8"
