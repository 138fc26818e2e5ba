"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "c57636b6"
CHECKSUM = "f9fcc632b912f32e"
