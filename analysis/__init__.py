"""Stored results as tables and figures. It is installed as `td2048.analysis`.

The three modules here are public: `loading` reads results into pandas, `statistics` estimates from those tables,
and `plots` draws the estimates. The folders serve them and the report, which starts at `reporting/report.py`.
"""
