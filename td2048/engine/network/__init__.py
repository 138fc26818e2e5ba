"""A network: its shape, where its weights lie, and reading them. Start reading at `values.py`."""
