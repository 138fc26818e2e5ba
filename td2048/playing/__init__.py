"""Opening a stored network, and playing test games with it."""
