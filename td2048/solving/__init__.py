"""Perfect play on small boards, and a player measured against it. Start reading at `solver.py`."""
