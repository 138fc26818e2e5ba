"""What is done with a network that no longer learns.

`stored_players.py` opens one, and `evaluation.py` plays its test games. `counting.py` counts what happens in those, for
`td2048 inspect`. `solver.py` finds perfect play on small boards, and `exact_scores.py` measures a player against that.
"""
