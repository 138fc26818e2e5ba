"""The tables, figures and page of `td2048 inspect`, made from the tallies of one or more players."""
