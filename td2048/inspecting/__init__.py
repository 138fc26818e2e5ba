"""Looking into a trained player: counting what happens in its test games, for `td2048 inspect`.

`counting.py` plays the games and fills in a `Tally`. The analysis makes tables and figures of that.
"""
