"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "c5a7593d"
CHECKSUM = "a857fab2c1231694"
