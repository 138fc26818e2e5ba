"""Deciding which configuration is better, and which runs are needed to tell.

Everything here is a pure function of keys and scores, and knows nothing of files, tables or sentences. A sweep uses
it to choose its next runs, and a report to reach the same verdicts from the stored ones.

Read `configurations.py` and `samples.py` for what is compared, and `differences.py` for how. `sequential.py` adds
seeds, and `experiment.py` and `halving.py` say which runs come next. `pairing.py` finds each
baseline, and `trends.py` asks whether a lead will last.
"""
