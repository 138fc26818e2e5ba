"""Ideas: a user's own functions, in one Python file, which take part in training.

`idea_file.py` reads and checks such a file, and `hooks.py` compiles its functions for the kernels.
`net.py` is the argument `net`, and `edits.py` calls the functions that edit the weights.
"""
