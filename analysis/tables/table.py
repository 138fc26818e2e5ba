"""Tables as CSV, Markdown, LaTeX and plain text. Whatever users named stays text in each."""

import itertools
import re
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

TERMINAL_COLUMNS = 80
_PAGE_LETTERS = 70

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"},
}


def _spreadsheet_text(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running =SUM(A1), or from turning 012345 into 12345."""
    risky = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]|[\d.]+([eE]\d+)?$", value)
    return f"'{value}" if risky else value


def as_csv(frame: pd.DataFrame) -> str:
    texts = frame.select_dtypes(include=["object", "string"])
    text = frame.assign(**{name: texts[name].map(_spreadsheet_text) for name in texts}).to_csv(index=False)
    return str(text if text.isascii() else f"\ufeff{text}")  # Excel reads UTF-8 only after this mark.


def _pieces(cell: str) -> list[str]:
    return cell.replace("± ", "±\0").split(" ")


@dataclass(frozen=True)
class Table:
    """Cells as people read them, and the numbers behind them."""

    header: list[str]
    rows: list[list[str]]
    numbers: pd.DataFrame
    caption: str = ""  # What is behind the numbers.

    @property
    def numeric(self) -> list[bool]:
        """Which columns are set flush right."""
        columns = range(len(self.header))
        return [all(re.fullmatch(r"([-+\d,.%± ]|to|of)*", row[n]) for row in self.rows) for n in columns]

    def _lines(self) -> list[list[str]]:
        return [[" ".join(cell.split()) for cell in row] for row in (self.header, *self.rows)]

    def _widths(self, room: int) -> list[int]:
        """Words are wrapped before numbers are, and the widest column first."""
        columns = list(zip(*self._lines(), strict=True))
        widths, numeric = [max(map(len, column)) for column in columns], self.numeric
        words = [max(len(word) for cell in column for word in _pieces(cell)) for column in columns]
        cells = [max(map(len, column[1:]), default=0) for column in columns]
        for least in (
            [max(word, cell * right) for word, cell, right in zip(words, cells, numeric, strict=True)],
            words,
            [word if right else min(word, 8) for word, right in zip(words, numeric, strict=True)],
        ):
            while sum(widths) + 2 * len(widths) - 2 > room and (
                wide := [n for n, w in enumerate(widths) if w > least[n]]
            ):
                widths[max(wide, key=widths.__getitem__)] -= 1
        return widths

    def text(self, room: int = TERMINAL_COLUMNS) -> str:
        widths, numeric, lines = self._widths(room), self.numeric, []
        for row in self._lines():
            parts = (
                textwrap.wrap(cell.replace("± ", "±\0"), max(width, 1), break_on_hyphens=False)
                for cell, width in zip(row, widths, strict=True)
            )
            for line in itertools.zip_longest(*parts, fillvalue=""):
                cells = (
                    (str.rjust if numeric[n] else str.ljust)(cell, widths[n]) for n, cell in enumerate(line)
                )
                lines.append("  ".join(cells).replace("\0", " ").rstrip())
        return "\n".join([*lines, *textwrap.wrap(self.caption, room)])

    def markdown(self) -> str:
        special = r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])"
        head, *rows = ([re.sub(special, r"\\\g<0>", cell) for cell in line] for line in self._lines())
        caption = re.sub(special, r"\\\g<0>", self.caption)
        rule = ["---:" if numeric else "---" for numeric in self.numeric]
        return "".join(f"| {' | '.join(line)} |\n" for line in (head, rule, *rows)) + f"\n{caption}\n" * bool(
            caption
        )

    def latex(self) -> str:
        def escaped(cell: str) -> str:
            return re.sub(r"(^| )-(?=\d|$)", r"\1$-$", cell.translate(str.maketrans(_LATEX)))

        head, *rows = (" & ".join(map(escaped, line)) + r" \\" for line in self._lines())
        width = max(len(self.text(_PAGE_LETTERS).partition("\n")[0]), 40)
        notes = [
            rf"\multicolumn{{{len(self.header)}}}{{l}}{{\footnotesize {escaped(line)}}} \\"
            for line in textwrap.wrap(self.caption, width)
        ]
        # Text that would run off a page is wrapped. A letter is about half an em wide.
        sizes = zip(self.numeric, self._widths(_PAGE_LETTERS), self._widths(1000), strict=True)
        columns = "".join(
            "r" if right else "l" if fit == full else f"p{{{fit / 2:g}em}}" for right, fit, full in sizes
        )
        lines = [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            head,
            r"\hline",
            *rows,
            r"\hline",
            *notes,
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"
