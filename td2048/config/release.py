"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "1063925d"
CHECKSUM = "28778223bfda996c"
