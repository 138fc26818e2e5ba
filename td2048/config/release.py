"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "27530c7a"
CHECKSUM = "284b6e29d85471d7"
