"""Making HTML pages from the templates beside this file."""

import re
from pathlib import Path
from typing import Any

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, **values: Any) -> str:
    """The page that a template gives with these values. Every value is escaped."""
    said: set[str] = set()

    def once(text: str) -> str:
        """A caption must stand alone in a paper, but the page says each of its sentences only once."""
        new = [sentence for sentence in re.split(r"(?<=\.) (?=[A-Z±])", text) if sentence not in said]
        said.update(new)
        return " ".join(new)

    return _TEMPLATES.get_template(template).render(once=once, **values)
