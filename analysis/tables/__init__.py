"""A report's tables, and the forms that they are written in."""
