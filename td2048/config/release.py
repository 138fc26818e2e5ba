"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "beadeeda"
CHECKSUM = "88e63978b427a595"
