"""What a run is: its keys and their checks, presets, studies, and the identity and label that follow from
them.

Start reading at `keys.py`, which declares every key.
"""
