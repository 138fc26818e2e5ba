"""The results folder, and each file in it. docs/formats.md describes them."""
