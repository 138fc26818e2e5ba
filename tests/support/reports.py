"""A report as users get it: written by `td2048.report`, and read back from its page and its files."""

import functools
import html
import io
import re
import tempfile
from pathlib import Path
from unittest import mock

import pandas as pd
from commands import FIGURES, TOOL, call, without_figures

import td2048
from td2048.analysis.reporting.figures import figures_of


class Report:
    def __init__(self, paths, **options):
        self._paths, self._options = paths, options
        with without_figures():
            self.files = self._written()
        self.page = self.files["report.html"]
        self.headline = " ".join(self._paragraphs("answer"))
        self.answer = " ".join([self.headline, *self._paragraphs("more")])
        self.notes = " ".join(self._paragraphs("note"))

    def _written(self):
        with tempfile.TemporaryDirectory() as folder:
            td2048.report(self._paths, folder, **self._options)
            return {file.name: file.read_text("utf-8") for file in Path(folder).iterdir() if file.is_file()}

    def _paragraphs(self, kind):
        return list(map(html.unescape, re.findall(f'<p class="{kind}">(.*)</p>', self.page)))

    @property
    def tables(self):
        return [name.removesuffix(".md") for name in sorted(self.files) if name.endswith(".md")]

    def numbers(self, name):
        return pd.read_csv(io.StringIO(self.files[f"{name}.csv"]))

    def cells(self, name):
        """The header and the rows of a table, as people read them."""
        lines = [line for line in self.files[f"{name}.md"].splitlines() if line.startswith("| ")]
        header, _, *rows = (line[2:-2].replace("\\", "").split(" | ") for line in lines)
        return [header, *rows]

    def caption(self, name):
        return self.files[f"{name}.md"].partition("\n\n")[2].strip()

    @functools.cached_property
    def figures(self):
        """As matplotlib has them, since a picture cannot be asked for its numbers."""
        found = {}
        with mock.patch(FIGURES, lambda *arguments: found.update(figures_of(*arguments)) or ()):
            self._written()
        return found


def printed_report(*words):
    """What `td2048 report` says, without the path of its page."""
    with tempfile.TemporaryDirectory() as folder:
        return call(TOOL, "report", *words, "--out", folder).stdout.rpartition("Report: ")[0].strip()
