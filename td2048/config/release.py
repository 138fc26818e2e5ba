"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "cf7bdaec"
CHECKSUM = "22d7f78e6e2fcf1a"
