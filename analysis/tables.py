"""Tables as CSV, Markdown, LaTeX and plain text. Whatever users named stays text in each."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from td2048.storage.files import write_text

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"},
}


def _spreadsheet_text(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running =SUM(A1), or from turning 012345 into 12345."""
    risky = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]|[\d.]+([eE]\d+)?$", value)
    return f"'{value}" if risky else value


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    texts = frame.select_dtypes(include=["object", "string"])
    text = frame.assign(**{name: texts[name].map(_spreadsheet_text) for name in texts}).to_csv(index=False)
    write_text(path, text if text.isascii() else f"\ufeff{text}")  # Excel reads UTF-8 only after this mark.


@dataclass(frozen=True)
class Table:
    """Cells as people read them, and the numbers behind them."""

    header: list[str]
    rows: list[list[str]]
    numbers: pd.DataFrame

    @property
    def numeric(self) -> list[bool]:
        """Which columns are set flush right."""
        columns = range(len(self.header))
        return [all(re.fullmatch(r"([-+\d,.%± ]|to|of)*", row[n]) for row in self.rows) for n in columns]

    def _lines(self) -> list[list[str]]:
        return [[" ".join(cell.split()) for cell in row] for row in (self.header, *self.rows)]

    def text(self) -> str:
        lines, numeric = self._lines(), self.numeric
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join(
                (str.rjust if numeric[n] else str.ljust)(cell, widths[n]) for n, cell in enumerate(line)
            ).rstrip()
            for line in lines
        )

    def markdown(self) -> str:
        special = r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])"
        head, *rows = ([re.sub(special, r"\\\g<0>", cell) for cell in line] for line in self._lines())
        rule = ["---:" if numeric else "---" for numeric in self.numeric]
        return "".join(f"| {' | '.join(line)} |\n" for line in (head, rule, *rows))

    def latex(self) -> str:
        escape = str.maketrans(_LATEX)
        head, *rows = (" & ".join(cell.translate(escape) for cell in line) + r" \\" for line in self._lines())
        columns = "".join("r" if numeric else "l" for numeric in self.numeric)
        lines = [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            head,
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def write(self, folder: Path, name: str) -> None:
        write_csv(self.numbers, folder / f"{name}.csv")
        write_text(folder / f"{name}.md", self.markdown())
        write_text(folder / f"{name}.tex", self.latex())
