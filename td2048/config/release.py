"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "6bb325dc"
CHECKSUM = "26e35d1495635c18"
