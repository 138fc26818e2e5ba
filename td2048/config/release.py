"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "a7c07f98"
CHECKSUM = "d1fef1c971e98e12"
