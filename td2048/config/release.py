"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "a21d01de"
CHECKSUM = "c6c43386e7603d81"
