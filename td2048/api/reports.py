"""`td2048.report`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from td2048.analysis.loading import Paths
from td2048.analysis.report_writer import publish
from td2048.config.parsers import is_list
from td2048.config.schema import spelled
from td2048.foreign.logs import Hints

Conditions = str | Sequence[str] | Mapping[str, Any]


def _words(conditions: Conditions) -> list[str]:
    if isinstance(conditions, Mapping):
        listed = {name: value if is_list(value) else [value] for name, value in conditions.items()}
        return [f"{name}={spelled(value)}" for name, values in listed.items() for value in values]
    return conditions.split() if isinstance(conditions, str) else list(conditions)


def report(
    path: Paths = "results",
    out: str | os.PathLike[str] | None = None,
    *,
    where: Conditions = (),
    baseline: Conditions = (),
    x: str = "games",
    games_per_line: int | None = None,
    column: str | int | None = None,
) -> Path:
    """Write what `td2048 report` writes, and return the path of report.html.

    `path` may also be the table that `sweep` or `load_runs` gave. `where` and `baseline` are like
    "pattern=default alpha=0.1", or dicts.
    """
    paths = list(path["path"]) if hasattr(path, "columns") else path  # type: ignore[index]
    hints = Hints.of(games_per_line, column)
    return publish(paths, Path(out) if out else None, _words(where), _words(baseline), x, hints)
