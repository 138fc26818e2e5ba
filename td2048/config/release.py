"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "4ef0737e"
CHECKSUM = "652b0cc355f954ea"
