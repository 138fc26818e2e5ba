"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "22b45f2f"
CHECKSUM = "71652a4483ac7149"
