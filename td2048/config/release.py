"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "1b683a9e"
CHECKSUM = "b55f5dadfd02dcfc"
