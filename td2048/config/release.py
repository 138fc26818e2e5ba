"""Written by `make digest`. See code.py."""

DIGEST = "fa4a2fa5"
