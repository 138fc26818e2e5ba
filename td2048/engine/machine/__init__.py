"""Vectors, LLVM primitives, and compiling. Nothing here knows about learning."""
