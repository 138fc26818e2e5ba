"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "09064898"
CHECKSUM = "d83c92bb981247da"
