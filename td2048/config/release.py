"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "afa82797"
CHECKSUM = "bd30f2b43bc8c7af"
