"""How long runs will take.

`rough_model.py` guesses from their keys, and `forecast.py` corrects that by earlier runs.
"""
