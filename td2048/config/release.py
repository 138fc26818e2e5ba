"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "2513422d"
CHECKSUM = "3a6d7e136ce7ff4e"
