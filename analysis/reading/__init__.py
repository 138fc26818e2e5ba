"""Finding runs and logs on disk, and reading them into tables. Start at `finding.py`."""
