"""`td2048 run`: the Hydra application, and all that knows Hydra."""
