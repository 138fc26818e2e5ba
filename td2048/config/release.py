"""Written by `make digest`. See code.py."""

DIGEST = "47f95c4e"
