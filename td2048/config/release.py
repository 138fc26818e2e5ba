"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "115015bc"
CHECKSUM = "ceb902622616b551"
