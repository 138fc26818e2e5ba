"""Turning the settings of each cell of a grid into a checked job.

A key may be meant for only some cells. In `schedule=constant,halve schedule.every=50k` it belongs to the
schedule that has it, and in `idea=null,mine.py params.bonus=10` to the idea that has it.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from td2048.config import parsers
from td2048.config.keys import MAX_SEED, parse_settings
from td2048.config.limits import require_within_limit
from td2048.config.phases import is_about_phases
from td2048.config.presets import presets
from td2048.config.schema import nest
from td2048.errors import InputError
from td2048.ideas.idea_file import read_idea
from td2048.training.job import Job

Settings = dict[str, Any]  # The nested keys of one cell.


def to_jobs(cells: Sequence[Settings], is_part_of_grid: bool = False) -> list[Job]:
    """Check each cell, after taking out the keys that are meant for other cells.

    With `is_part_of_grid`, there are more cells than these, so any such key may be meant for one of them.
    """
    ideas = [cell.get("idea") for cell in cells]
    _drop_keys_of_other_schedules(cells, is_part_of_grid)
    _drop_settings_of_other_ideas(cells, ideas, is_part_of_grid)
    tests = [_own_copy(cell, "eval") for cell in cells]
    _drop_settings_of_other_ideas(
        tests, [own.get("idea") for own in tests], is_part_of_grid, are_players=True
    )
    for name in sorted({name for cell in cells for name in cell if is_about_phases(name)}):
        phases = [_own_copy(cell, name) for cell in cells]
        ideas = [phase.get("idea", inherited) for phase, inherited in zip(phases, ideas, strict=True)]
        _drop_keys_of_other_schedules(phases, is_part_of_grid)
        _drop_settings_of_other_ideas(phases, ideas, is_part_of_grid)
    jobs = [
        dataclasses.replace(Job.of(*parse_settings(cell | {"recipe": None})), recipe=cell.get("recipe"))
        for cell in cells
    ]
    first, *others = dict.fromkeys(job.options for job in jobs)
    if others:
        name = next(name for name, value in others[0].flat().items() if value != first.flat()[name])
        raise InputError(f"{name} applies to the whole sweep, so it cannot take several values")
    return jobs


def _own_copy(cell: Settings, section: str) -> Settings:
    """The keys that a cell gives its tests or a phase, as a nested dict that it shares with no other cell."""
    if not isinstance(cell.get(section), Mapping):
        return {}
    cell[section] = own = nest(cell[section])
    return own


def _keys_of_schedule(cell: Settings) -> set[str]:
    schedule = cell.get("schedule")
    if not isinstance(schedule, dict):
        return set()
    return set(presets("schedule").get(str(schedule.get("name") or schedule.get("kind")), ()))


def _drop_keys_of_other_schedules(cells: Sequence[Settings], is_part_of_grid: bool) -> None:
    in_use = {key for cell in cells for key in _keys_of_schedule(cell)}
    if is_part_of_grid:
        in_use |= {key for keys in presets("schedule").values() for key in keys}
    for cell in cells:
        if own := _keys_of_schedule(cell):
            cell["schedule"] = {
                key: value for key, value in cell["schedule"].items() if key not in in_use - own
            }


def _drop_settings_of_other_ideas(
    cells: Sequence[Settings], ideas: Sequence[Any], is_part_of_grid: bool, are_players: bool = False
) -> None:
    files = {str(idea) for idea in ideas if isinstance(idea, str | PathLike) and idea}
    settings_of = {file: read_idea(parsers.path(file), are_players).defaults.keys() for file in files}
    in_use = {name for names in settings_of.values() for name in names}
    for cell, idea in zip(cells, ideas, strict=True):
        if isinstance(params := cell.get("params"), dict):
            kept = set(settings_of.get(str(idea), ()))
            if not is_part_of_grid and (idea or not files):
                kept |= params.keys() - in_use  # No idea has these. They stay, to be refused with a hint.
            cell["params"] = {name: value for name, value in params.items() if name in kept}


def with_seed(job: Job, seed: int) -> Job:
    """The same job with another seed."""
    if seed > MAX_SEED:
        raise InputError(f"seed={job.config.seed} is too large to count further seeds from it")
    return dataclasses.replace(job, config=dataclasses.replace(job.config, seed=seed))


def without_weights(job: Job) -> Job:
    """The same job, for a run that is needed only for its score."""
    return dataclasses.replace(job, options=dataclasses.replace(job.options, keep_weights=False))


def seeds_of(jobs: Sequence[Job]) -> range | None:
    """The seeds that the key `seeds` asks for, if it is set. With auto, all that may be needed."""
    options = jobs[0].options
    if options.seeds is None:
        return None
    first, *others = dict.fromkeys(job.config.seed for job in jobs)
    if others:
        raise InputError(
            f"seeds={options.seeds} counts from one seed, but seed has several values; keep one of the two"
        )
    return range(first, first + (options.seeds if isinstance(options.seeds, int) else options.max_seeds))


def repeated_over_seeds(jobs: Sequence[Job]) -> list[Job]:
    """With seeds=N, all the jobs with the first seed, then all with the second, and so on."""
    seeds = seeds_of(jobs)
    if seeds is None or jobs[0].options.seeds == "auto":
        return list(jobs)
    require_within_limit(len(jobs) * len(seeds))
    return [with_seed(job, seed) for seed in seeds for job in jobs]
