"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "2fc404d3"
CHECKSUM = "07b2588678be28b5"
