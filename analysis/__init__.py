"""Stored results as tables and figures. It is installed as `td2048.analysis`.

Three modules are meant for notebooks: `loading` reads results into pandas, `statistics` estimates from
those tables, and `plots` draws the estimates. The others make up the report; start reading them at
`report.py`.
"""
