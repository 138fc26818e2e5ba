"""Handing stored runs to `td2048.deciding`, and its results back as tables. Start at `comparison.py`."""
