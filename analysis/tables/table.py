"""Writing a table as CSV, Markdown, LaTeX or plain text. Names that users chose stay plain text in each."""

import dataclasses
import itertools
import re
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from td2048.analysis.tables.latex_text import latex_text

if TYPE_CHECKING:  # `td2048 status` prints a table, and should not wait for pandas.
    import pandas as pd

TERMINAL_COLUMNS = 80
_PAGE_INCHES = 4.7  # The width of LaTeX's text, unless the user gives another.
_LETTERS_PER_INCH = 16  # In LaTeX's \footnotesize.
_GLUE = "\0"  # Stands for a space at which no line may break.


def lines_of(text: str, columns: int = TERMINAL_COLUMNS) -> list[str]:
    """Text broken into lines, only ever at a space."""
    return textwrap.wrap(text, max(columns, 1), break_long_words=False, break_on_hyphens=False)


def _spreadsheet_text(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running =SUM(A1), or from turning 012345 into 12345."""
    risky = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]|[\d.]+([eE]\d+)?$", value)
    return f"'{value}" if risky else value


def as_csv(frame: "pd.DataFrame") -> str:
    """A DataFrame as a CSV file that spreadsheets read correctly."""
    texts = frame.select_dtypes(include=["object", "string"])
    safe = frame.assign(**{name: texts[name].map(_spreadsheet_text) for name in texts})
    text = safe.to_csv(index=False, header=list(map(_spreadsheet_text, frame.columns)))
    return str(text if text.isascii() else f"\ufeff{text}")  # Excel reads UTF-8 only after this mark.


def _markdown_text(text: str) -> str:
    """An underscore within a word, as in cross_x, needs no backslash."""
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _unbreakable(cell: str) -> str:
    """A line never breaks between ± and its number."""
    return cell.replace("± ", f"±{_GLUE}")


def _words(cell: str) -> list[str]:
    return _unbreakable(cell).split(" ")


@dataclass(frozen=True)
class Table:
    """A table's cells as people read them, and in `numbers` the exact values for its CSV file."""

    header: list[str]
    rows: list[list[str]]
    numbers: Any = None  # A DataFrame.
    caption: str = ""  # What the numbers are, and how many seeds and games are behind them.
    context: str = ""  # What a reader also needs if the table stands alone, as in a paper.

    @property
    def _whole_caption(self) -> str:
        return f"{self.caption} {self.context}".strip()

    def with_caption(self, caption: str) -> "Table":
        """The same table with another caption."""
        return dataclasses.replace(self, caption=caption)

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds only numbers, and so is aligned to the right."""
        columns = range(len(self.header))
        return [
            all(re.fullmatch(r"([-+\d,.%± ]|to|of|[kMGT]B|bytes)*", row[n]) for row in self.rows)
            for n in columns
        ]

    def _lines(self) -> list[list[str]]:
        return [[" ".join(cell.split()) for cell in row] for row in (self.header, *self.rows)]

    def _widths(self, room: int, unbroken: int = 10**6) -> list[int]:
        """The width of each column, in letters, so that the table fits the room as far as it can.

        Only words of more than `unbroken` letters may be broken.
        """
        columns = list(zip(*self._lines(), strict=True))
        widths = [max(map(len, column)) for column in columns]
        longest_words = [max(len(word) for cell in column for word in _words(cell)) for column in columns]
        longest_cells = [max(map(len, column[1:]), default=0) for column in columns]
        sizes = list(zip(longest_words, longest_cells, self.numeric, strict=True))
        # First wrap only text and headings, then also numbers, and at last break long words.
        for narrowest in (
            [max(word, cell) if is_numeric else word for word, cell, is_numeric in sizes],
            longest_words,
            [word if is_numeric else min(word, unbroken) for word, _, is_numeric in sizes],
        ):
            while sum(widths) + 2 * (len(widths) - 1) > room:
                can_shrink = [number for number, width in enumerate(widths) if width > narrowest[number]]
                if not can_shrink:
                    break
                widths[max(can_shrink, key=widths.__getitem__)] -= 1
        return widths

    def text(self, room: int = TERMINAL_COLUMNS) -> str:
        """The table as plain text, within so many columns."""
        widths = self._widths(room)
        aligners = [str.rjust if is_numeric else str.ljust for is_numeric in self.numeric]
        lines = []
        for row in self._lines():
            wrapped = [lines_of(_unbreakable(cell), width) for cell, width in zip(row, widths, strict=True)]
            for parts in itertools.zip_longest(*wrapped, fillvalue=""):
                cells = [
                    align(part, width) for align, part, width in zip(aligners, parts, widths, strict=True)
                ]
                lines.append("  ".join(cells).replace(_GLUE, " ").rstrip())
        return "\n".join([*lines, *lines_of(self.caption, room)])

    def markdown(self) -> str:
        """The table as Markdown, with its caption below it."""
        head, *rows = ([_markdown_text(cell) for cell in line] for line in self._lines())
        rule = ["---:" if is_numeric else "---" for is_numeric in self.numeric]
        table = "".join(f"| {' | '.join(line)} |\n" for line in (head, rule, *rows))
        return f"{table}\n{_markdown_text(self._whole_caption)}\n" if self._whole_caption else table

    def latex(self, inches: float | None = None) -> str:
        """The table as LaTeX for a line of this width, with its caption below it.

        Text is wrapped to fit. If the table is still wider than the line, and the paper loads graphicx, it shrinks.
        """
        room = round(_LETTERS_PER_INCH * (inches or _PAGE_INCHES))
        widths = self._widths(room, unbroken=20)  # LaTeX breaks a word only at a hyphen.
        columns = ""
        alignments = []  # A column that wraps needs a command in each of its cells.
        for is_numeric, fitted, full in zip(self.numeric, widths, self._widths(10**6), strict=True):
            if fitted == full:
                columns += "r" if is_numeric else "l"
                alignments.append("")
            else:
                columns += f"p{{{0.55 * fitted:.3g}em}}"  # A letter is a little over half an em wide.
                alignments.append(r"\raggedleft " if is_numeric else r"\raggedright ")

        def line(cells: list[str]) -> str:
            texts = [
                alignment + latex_text(cell).replace(r"{\pm} ", r"{\pm}~")
                for cell, alignment in zip(cells, alignments, strict=True)
            ]
            return " & ".join(texts) + r" \tabularnewline"

        head, *rows = map(line, self._lines())
        lines = [
            r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}%",
            r"\setbox0=\hbox{%",
            rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
            *(r"\hline", head, r"\hline", *rows, r"\hline"),
            r"\end{tabular}}%",
            r"\ifdim\wd0>\linewidth\ifdefined\resizebox\setbox0=\hbox{\resizebox{\linewidth}{!}{\box0}}\fi\fi",
            r"\noindent\makebox[\linewidth]{\box0}\par\smallskip",
            rf"\noindent\parbox{{\linewidth}}{{\raggedright {latex_text(self._whole_caption)}}}\par",
            r"\endgroup",
        ]
        return "\n".join(lines) + "\n"
