"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "c8523c00"
CHECKSUM = "be4891df41dac543"
