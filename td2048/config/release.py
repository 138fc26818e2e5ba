"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "dbde8cdf"
CHECKSUM = "e85c186a5fa017e9"
