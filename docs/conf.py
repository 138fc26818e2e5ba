"""Sphinx's settings for the manual as a site. `make docs` builds it, with the README as its first page."""

import re
from typing import Any

project = "td2048"
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "CHANGELOG.md", "docs/*.md"]
extensions = ["myst_parser"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the -- of a flag into a dash.
highlight_language = "text"
html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False


def add_navigation(app: Any, name: str, source: list[str]) -> None:
    """Make the README's table of pages the site's navigation, so that no page needs Sphinx's own syntax."""
    if name == root_doc:
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\) \|", source[0], re.MULTILINE)
        entries = "\n".join(f"{title} <{page}>" for title, page in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n{entries}\n```\n"


def setup(app: Any) -> None:
    app.connect("source-read", add_navigation)
