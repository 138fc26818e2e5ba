"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "27b3119e"
CHECKSUM = "60c7bdd720175335"
