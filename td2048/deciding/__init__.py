"""Deciding which configuration is better, and which runs are needed to tell.

Everything here is a pure function of keys and scores: it knows nothing of Ray or of files. A sweep uses it to
choose its next runs, and a report uses it to reach the same verdicts from the stored ones.

`pairing.py` finds each configuration's baseline, `sequential.py` has the statistics of adding seeds, and
`experiment.py` joins the two for the keys `seeds=auto` and `tune`.
"""
