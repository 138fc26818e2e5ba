"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "8b47c6e7"
CHECKSUM = "7059b8ee77bcc656"
