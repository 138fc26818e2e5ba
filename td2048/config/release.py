"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "fd28b450"
CHECKSUM = "d7dbaf44dd4ff075"
