"""The results folder, and how each file in it is written, read and checked.

Start reading at `run_folder.py`, which lists the files of a run, and `run_record.py`.
"""
