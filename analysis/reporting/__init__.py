"""A report's sentences, and its choice of tables and figures. Start at `report.py`."""
