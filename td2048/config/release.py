"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "89690c39"
CHECKSUM = "b86e904276a5e2e0"
