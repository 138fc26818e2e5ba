"""What the kernels need from the machine: vector instructions, and compiling. Nothing here knows about
learning.

You do not need to read this folder to change a learning rule.
"""
