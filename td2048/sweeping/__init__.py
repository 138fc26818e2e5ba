"""Sweeps: from a request to its runs, and spreading those over cores with Ray.

Start reading at `request.py`, and go on to `rounds.py` and `sweep.py`.
"""
