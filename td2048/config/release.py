"""Written by `make digest`. See code.py."""

DIGEST = "65097ebd"
