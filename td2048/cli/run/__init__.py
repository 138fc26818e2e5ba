"""The command `td2048 run`. It is a Hydra application, and only this folder knows Hydra.

`application.py` starts Hydra, which calls back into `command.py` to turn what was typed into runs.
"""
