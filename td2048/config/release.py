"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "eda2a4fd"
CHECKSUM = "e0419b13dab225d7"
