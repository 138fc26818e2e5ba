"""One run, from its first game to its stored result. Start reading at `runner.py`, which tells its whole life."""
