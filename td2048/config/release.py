"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "ef7d0ddf"
CHECKSUM = "e1e6d457baad70c4"
