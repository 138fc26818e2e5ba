"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "e5fabbae"
CHECKSUM = "136c525263e02300"
