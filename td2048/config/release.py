"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "24cebcfc"
CHECKSUM = "3d36f01369b42c53"
