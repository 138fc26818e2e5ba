"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "667d3af7"
CHECKSUM = "b1e7cfd735a26bad"
