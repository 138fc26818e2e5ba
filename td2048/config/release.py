"""Written by `make digest`. See code.py."""

DIGEST = "b5c60199"
CHECKSUM = "fce96663d9a24141"
