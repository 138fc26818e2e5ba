"""Perfect play on small boards, and the exact loss of a trained player against it. Start reading at `solver.py`."""
