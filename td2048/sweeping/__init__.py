"""Sweeps: planning many runs, spreading them over cores with Ray, and showing their progress.

Start reading at `sweep.py`.
"""
