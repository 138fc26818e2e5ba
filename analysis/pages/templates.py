"""Making HTML pages from the templates beside this file."""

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
    return _TEMPLATES.get_template(template).render(**values)
