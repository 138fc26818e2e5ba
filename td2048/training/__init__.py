"""One run, from its start to its test. Start reading at `runner.py`."""
