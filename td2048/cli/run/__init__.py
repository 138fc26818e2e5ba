"""The command `td2048 run`. It is a Hydra application, and only this folder knows Hydra.

`application.py` starts Hydra, which calls back into `session.py` to turn its configs into a request.
"""
