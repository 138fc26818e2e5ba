"""A user's own functions, from one Python file. docs/ideas.md describes them."""
