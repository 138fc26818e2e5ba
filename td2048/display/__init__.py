"""What a terminal or a notebook shows while td2048 works. Nothing here affects a result."""
