"""From the settings of each cell of a grid to checked jobs."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from td2048.config import parsers
from td2048.config.keys import parse_settings
from td2048.config.presets import presets
from td2048.ideas.idea_file import read_idea
from td2048.training.job import Job

Values = dict[str, Any]


def _schedule_keys(values: Values) -> set[str]:
    schedule = values.get("schedule")
    return (
        set(presets("schedule").get(str(schedule.get("name") or schedule.get("kind")), ()))
        if isinstance(schedule, dict)
        else set()
    )


def _drop_others_params(sweep: Sequence[Values], lenient: bool) -> None:
    """In `idea=null,mine.py params.bonus=10`, the setting is meant for the idea that has it."""
    files = {str(file) for values in sweep if isinstance(file := values.get("idea"), str | PathLike) and file}
    settings = {file: read_idea(parsers.path(file)).defaults.keys() for file in files}
    used = {name for names in settings.values() for name in names}
    for values in sweep:
        if isinstance(params := values.get("params"), dict):
            own = settings.get(str(values.get("idea")), ())
            # A setting that no idea has stays with the runs that have one, to be refused with a hint.
            strict = not lenient and (values.get("idea") or not files)
            values["params"] = {n: v for n, v in params.items() if n in own or (strict and n not in used)}


def to_jobs(sweep: Sequence[Values], lenient: bool = False) -> list[Job]:
    """In `schedule=constant,halve schedule.every=50k`, the key is meant for the schedule that has it."""
    used = {key for keys in presets("schedule").values() for key in keys} if lenient else set()
    used = used.union(*map(_schedule_keys, sweep))
    for values in sweep:
        if own := _schedule_keys(values):
            values["schedule"] = {key: v for key, v in values["schedule"].items() if key not in used - own}
    _drop_others_params(sweep, lenient)
    return [Job.of(*parse_settings(values)) for values in sweep]
