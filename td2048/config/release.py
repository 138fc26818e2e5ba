"""The digest of the released code, and a checksum of its files. `make digest` writes this file."""

DIGEST = "59e97297"
CHECKSUM = "c522aae2e67b9fa5"
