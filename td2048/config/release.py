"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "971f36a9"
CHECKSUM = "3b50559231036c5f"
