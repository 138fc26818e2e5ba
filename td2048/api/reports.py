"""The function `td2048.report`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from td2048.analysis.reading.finding import Groups, Paths
from td2048.analysis.reporting.writer import parse_measure, parse_width, write_report
from td2048.config.parsers import checked_argument, is_list
from td2048.config.schema import format_value
from td2048.errors import InputError
from td2048.foreign.logs import Hints

Conditions = str | Sequence[str] | Mapping[str, Any]


def _words(conditions: Conditions) -> list[str]:
    if isinstance(conditions, Mapping):
        listed = {name: value if is_list(value) else [value] for name, value in conditions.items()}
        return [f"{name}={format_value(value)}" for name, values in listed.items() for value in values]
    return conditions.split() if isinstance(conditions, str) else list(conditions)


def report(
    path: Paths | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    where: Conditions = (),
    baseline: Conditions = (),
    x: str | None = None,
    games_per_line: int | None = None,
    column: str | int | None = None,
    by: str | int | None = None,
    line: str | None = None,
    counts: str | None = None,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    measure: str | None = None,
    groups: Groups | None = None,
    force: bool = False,
) -> Path:
    """Write a report that compares runs, as the command `td2048 report` does.

    Beside report.html it writes each figure and each table as files of their own. For a results folder with unlike
    sweeps it writes an overview, unless there is a `baseline`.

    Args:
        path: A results folder, a sweep's name or folder, a run's folder, another program's log, or a list of
            these. It may also be the table that `sweep` or `load_runs` returned. By default it is ./results.
        out: The folder to write to. By default a whole sweep's report goes into the sweep's own folder, and
            any other into ./report.
        where: Keep only the runs with these keys: "pattern=default,cross_x alpha<0.3", an arm's name, or a dict.
        baseline: The configuration that the others are compared with, written like `where`.
        x: The horizontal axis of the learning curves: "games", "moves" or "seconds". If it is left out,
            runs whose budgets are in moves are drawn over moves.
        games_per_line: For a log that lists means, the number of games in each.
        column: For a log that is a table, the heading of the scores, or their column counted from 1.
        by: For a log that is a table, the column that tells its players or settings apart.
        line: The form of the lines that hold results, such as "episode {games} ; score {mean_score}".
        counts: What it means if a log's count of games goes back: "resumed" or "continued".
        width: Lay out the figures and the LaTeX tables for so many inches, such as 3.3 for one column of a paper.
        labels: Names to show in place of labels or parts of them, such as {"idea=null": "Plain TD"}.
        measure: What decides the ranking and the verdicts, in place of the sweep's own: "mean_score", or a
            rate such as "win_2048".
        groups: Logs or runs that are the seeds of named configurations, such as {"mine": ["a.log", "b.log"]}. A name
            can be the baseline. If `path` is left out, only these are compared.
        force: Replace files even if td2048 did not write them, or if they have been changed since.

    Returns:
        The path of report.html.

    Example:
        >>> run = td2048.train(pattern="2x4", episodes=100)
        >>> td2048.report(run, out="paper").as_posix()
        'paper/report.html'
    """
    hints = Hints.of(locals())
    if labels is not None and not isinstance(labels, Mapping):
        raise InputError('labels must be a dict, such as {"idea=null": "Plain TD"}')
    if path is None:
        path = () if groups else "results"
    experiment = getattr(path, "attrs", {}).get("experiment")
    # The whole table of an experiment stands for its sweep, whose folder then gets the report.
    paths = experiment["folder"] if experiment and experiment["runs"] == len(path) else path  # type: ignore[arg-type]
    return write_report(
        paths,
        Path(out) if out else None,
        _words(where),
        _words(baseline),
        x,
        hints,
        width=checked_argument("width", width, parse_width),
        labels=labels,
        measure=checked_argument("measure", measure, parse_measure),
        groups=groups,
        force=force,
    )
