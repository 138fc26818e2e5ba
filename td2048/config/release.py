"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "c87024a8"
CHECKSUM = "af9e0eb2e88d8d69"
