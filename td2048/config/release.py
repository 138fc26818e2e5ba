"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "3f28cfdc"
CHECKSUM = "ff7f626ca8692bf2"
