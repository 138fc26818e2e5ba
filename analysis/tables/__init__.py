"""A report's tables. `table.py` writes any table in each format, and the other modules say what is in them."""
