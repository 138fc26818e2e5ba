"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "115015bc"
CHECKSUM = "0a6b6ff8ad2656f0"
