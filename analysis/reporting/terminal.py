"""A report as the text with which a command ends. It is to fit one screen, since the page has the rest."""

import dataclasses
import textwrap
from collections.abc import Sequence

from td2048.analysis.tables.table import TERMINAL_COLUMNS, Table

_MOST_LINES = 27  # The path of the page, and a blank line on each side of this text, make it 30.
_FEWEST_ROWS = 3


def _with_rows(table: Table, most: int) -> str:
    left_out = len(table.rows) - most
    caption = f"... and {left_out} more in the report. {table.caption}" if left_out > 0 else table.caption
    return dataclasses.replace(table, rows=table.rows[:most], caption=caption).text()


def ending_of(answer: str, command: str, tables: Sequence[Table], warnings: Sequence[str]) -> str:
    """The answer with the command that it ends in, as many rows of the tables as fit, and the warnings."""
    opening = f"{textwrap.fill(answer, TERMINAL_COLUMNS)}\n  {command}".rstrip()
    closing = "\n".join(textwrap.fill(warning, TERMINAL_COLUMNS) for warning in warnings)
    for most_rows in range(_MOST_LINES, _FEWEST_ROWS - 1, -1):
        text = "\n\n".join([opening, *(_with_rows(table, most_rows) for table in tables), closing]).strip(
            "\n"
        )
        if text.count("\n") < _MOST_LINES:
            break
    return text
