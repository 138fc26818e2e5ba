"""Written by `make digest`. See code.py."""

DIGEST = "f487ce81"
CHECKSUM = "6f191f7c7c2006b1"
