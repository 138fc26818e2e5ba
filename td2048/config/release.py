"""Written by `make digest`. See code.py."""

DIGEST = "a5385b94"
