"""What a terminal or a notebook shows while td2048 works, and how long that should take.

Nothing here affects a result.
"""
