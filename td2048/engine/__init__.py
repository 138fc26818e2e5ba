"""Boards, networks, learning rules and search, in numba. Start reading at `rules.py`."""
