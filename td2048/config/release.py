"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "43261751"
CHECKSUM = "b134f8d106ca6a60"
