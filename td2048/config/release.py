"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "06039a5f"
CHECKSUM = "29e23be72d24c935"
