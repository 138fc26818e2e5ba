"""Ideas: a user's own functions, in one Python file, which take part in training.

`idea_file.py` reads and checks such a file, and `hooks.py` compiles its functions for the kernels.
`net.py` is the argument `net`, and `plain_functions.py` calls those that are not compiled.
"""
