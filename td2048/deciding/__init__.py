"""Deciding which configuration is better, and which runs are needed to tell.

Everything here is a pure function of keys and scores, and knows nothing of files, tables or sentences. A sweep uses
it to choose its next runs, and a report to reach the same verdicts from the stored ones.

Read `configurations.py` and `samples.py` for what is compared, and `differences.py` for how. `sequential.py` adds
seeds, and `experiment.py` and `tuple_search.py` say which runs come next. `lengths.py` and `trends.py` are about
the length of training.
"""
