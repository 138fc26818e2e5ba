"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "cf7bdaec"
CHECKSUM = "01f7151d50007038"
