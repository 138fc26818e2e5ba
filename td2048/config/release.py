"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "7b6316f0"
CHECKSUM = "c943884d2d76c4d6"
