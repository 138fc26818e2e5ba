"""Turning the settings of each combination of a grid into a checked job.

A key may be meant for only some combinations. In `schedule=constant,halve schedule.every=50k` it belongs to the
schedule that has it, and in `idea=null,mine.py params.bonus=10` to the idea that has it.
"""

import dataclasses
from collections.abc import Sequence
from os import PathLike
from typing import Any

from td2048.config import parsers
from td2048.config.key_names import Keys, is_option, key_in, owner_of, short_key, split_key
from td2048.config.keys import MAX_SEED
from td2048.config.limits import require_within_limit
from td2048.config.options import Options
from td2048.config.presets import presets
from td2048.config.run import RecipeInUse, Run
from td2048.config.schema import nest
from td2048.errors import InputError
from td2048.ideas.idea_file import read_idea
from td2048.training.job import Job


def to_jobs(
    combinations: Sequence[tuple[Keys, RecipeInUse | None]], is_part_of_grid: bool = False
) -> list[Job]:
    """Check the keys of each combination, which is given with its recipe, and read the files that they name.

    With `is_part_of_grid`, there are more combinations than these, so any setting may be meant for one of them.
    """
    jobs = []
    own_keys = _without_settings_of_others([keys for keys, _ in combinations], is_part_of_grid)
    for keys, (_, recipe) in zip(own_keys, combinations, strict=True):
        run = Run.parse({name: value for name, value in keys.items() if not is_option(name)})
        options = Options.parse(
            nest({"out": Options.out} | {name: keys[name] for name in filter(is_option, keys)})
        )
        jobs.append(Job.of(dataclasses.replace(run, recipe=recipe), options))
    first, *others = dict.fromkeys(job.options for job in jobs)
    if others:
        name = next(name for name, value in others[0].flat().items() if value != first.flat()[name])
        raise InputError(f"{name} applies to the whole sweep, so it cannot take several values")
    return jobs


def _owner_in(keys: Keys, setting: str) -> Any:
    """The schedule, the idea or the player that a setting such as phase2.params.bonus is given to."""
    phase, key = split_key(setting)
    owner = owner_of(key) or key
    names = (key_in(number, each) for number in range(phase, 0, -1) for each in (f"{owner}.kind", owner))
    return next((keys[name] for name in names if name in keys), "constant" if owner == "schedule" else None)


def takes_setting(keys: Keys, setting: str) -> bool:
    """Whether a run's schedule, idea or player has a setting, so that it acts."""
    key, owner = split_key(setting)[1], _owner_in(keys, setting)
    if owner_of(key) == "schedule":
        return key.removeprefix("schedule.") in presets("schedule").get(str(owner), ())
    if not owner or not isinstance(owner, str | PathLike):
        return False
    return key.rpartition(".")[2] in read_idea(parsers.path(owner), owner_of(key) == "eval.idea").defaults


def _without_settings_of_others(combinations: Sequence[Keys], is_part_of_grid: bool) -> list[dict[str, Any]]:
    kept = list(map(dict, combinations))
    names = {name for keys in kept for name in keys}
    for setting in (name for name in names if owner_of(split_key(short_key(name))[1])):
        owners = {str(_owner_in(keys, setting)): keys for keys in kept}
        takers = {owner for owner, keys in owners.items() if takes_setting(keys, setting)}
        if not takers and not is_part_of_grid:
            # It stays, to be refused. Where there is an idea, the refusal lists the settings of that.
            takers = owners.keys() - {"None"} or {"None"}
        for keys in kept:
            if str(_owner_in(keys, setting)) not in takers:
                keys.pop(setting, None)
    return kept


def with_seed(job: Job, seed: int) -> Job:
    """The same job with another seed."""
    if seed > MAX_SEED:
        raise InputError(f"seed={job.run.seed} is too large to count further seeds from it")
    return dataclasses.replace(job, run=job.run.with_keys(seed=seed))


def seeds_of(jobs: Sequence[Job]) -> range | None:
    """The seeds that the key `seeds` asks for, if it is set. With auto, all that may be needed."""
    options = jobs[0].options
    if options.seeds is None:
        return None
    first, *others = dict.fromkeys(job.run.seed for job in jobs)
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
