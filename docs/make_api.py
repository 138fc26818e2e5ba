"""Write docs/api.md from the docstrings of the public functions and classes.

python docs/make_api.py
"""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import td2048
from td2048.analysis import loading, plots, statistics
from td2048.api.network import Network
from td2048.api.runs import FinishedRun
from td2048.storage.solutions import Solution

INTRODUCTION = """<!-- Written by docs/make_api.py. -->

# API reference

The names on this page, `td2048.__version__`, the keys and the flags are the public interface. They keep working
in later releases. Everything else may change. [From Python](python.md) shows how they work together.

The tests run every example below, after `import td2048`."""


def public_objects() -> dict[str, list[Any]]:
    """All that is public, under the heading that says where it is found."""
    top_level = [getattr(td2048, name) for name in td2048.__all__]
    parts = {
        "In `td2048`": top_level,
        "What those functions return": [
            FinishedRun,
            Network,
            Network.value,
            Network.move_values,
            Network.best_move,
            Network.tables,
            Network.with_tables,
            Network.save,
            Network.test,
            Solution,
        ],
    }
    for module in (loading, statistics, plots):
        own = [getattr(module, name) for name in module.__all__]
        parts[f"In `{module.__name__}`"] = [public for public in own if public not in top_level]
    return parts


def signature(function: Any) -> str:
    """How a function is called. Types are left out, since the text explains each argument."""
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=inspect.Parameter.empty) for each in parameters if each.name != "self"]
    return f"```python\n{function.__qualname__}{inspect.Signature(plain)}\n```"


def markdown(title: str, text: str) -> str:
    """One section of a docstring, such as its arguments."""
    text = textwrap.dedent(text).strip()
    if title == "Example":
        text = f"```pycon\n{text}\n```"
    elif title == "Returns":
        text = re.sub(
            r"^    ", "", text, flags=re.MULTILINE
        )  # Markdown would take an indented list for code.
    else:
        text = re.sub(r"^(\S+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    return f"**{'Arguments' if title == 'Args' else title}**\n\n{text}"


def entry(public: Any) -> list[str]:
    summary, *sections = re.split(r"^(\w+):$", inspect.getdoc(public) or "", flags=re.MULTILINE)
    parts = [f"### `{public.__qualname__}`"]
    if not inspect.isclass(public):
        parts.append(signature(public))
    return [*parts, summary.strip(), *map(markdown, sections[::2], sections[1::2])]


def page() -> str:
    parts = [INTRODUCTION]
    for heading, objects in public_objects().items():
        parts.append(f"## {heading}")
        for public in objects:
            parts += entry(public)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
