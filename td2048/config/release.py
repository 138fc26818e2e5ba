"""Written by `make digest`. See code.py."""

DIGEST = "6da3fd1c"
