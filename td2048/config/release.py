"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "27b3119e"
CHECKSUM = "e31544de493c7e04"
