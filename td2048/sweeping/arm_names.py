"""Giving each job the names of its arms."""

import dataclasses
from collections.abc import Mapping, Sequence

from td2048.config.arms import Arm
from td2048.config.comparable_keys import with_comparable_keys
from td2048.config.conditions import matches, parse_conditions
from td2048.config.identity import Identity
from td2048.config.key_names import Keys, key_columns
from td2048.config.labels import label
from td2048.config.typed import names_of
from td2048.errors import InputError
from td2048.training.job import Job

_MOST_AXES = 9


def with_arms(
    jobs: Sequence[Job], arms: Sequence[Mapping[str, Arm]], baseline: str | None
) -> tuple[list[Job], dict[str, Keys]]:
    """The jobs with their columns on arms, and the keys of each arm by its name. `arms` has those of each job."""
    columns: list[dict[str, str]] = [{} for _ in jobs]
    keys_of: dict[str, Keys] = {}
    for axis in list(arms[0])[:_MOST_AXES]:
        of_jobs = [own[axis] for own in arms]
        names = (
            [arm.name for arm in of_jobs]
            if of_jobs[0].name
            else _made_up_names(jobs, of_jobs, baseline, keys_of)
        )
        if twice := keys_of.keys() & names:
            raise InputError(f"two axes have an arm with the name {min(twice)}; give each a name of its own")
        column = f"arm{len(columns[0])}" if columns[0] else "arm"
        for own, name, arm in zip(columns, names, of_jobs, strict=False):
            own |= {
                column: str(name),
                "arm_keys": " ".join([*own.get("arm_keys", "").split(), *_keys_set_by(arm)]),
            }
            keys_of[str(name)] = arm.keys
    if not keys_of:
        return list(jobs), {}
    runs = (
        dataclasses.replace(job.run, arms=tuple(own.items())) for job, own in zip(jobs, columns, strict=True)
    )
    return [dataclasses.replace(job, run=run) for job, run in zip(jobs, runs, strict=True)], keys_of


def _keys_set_by(arm: Arm) -> list[str]:
    return [*names_of(arm.keys), *(["recipe"] if "recipe" in arm.keys else [])]


def _made_up_names(
    jobs: Sequence[Job], arms: Sequence[Arm], baseline: str | None, taken: Mapping[str, Keys]
) -> list[str | None]:
    """For the arm of each job, what it changes from the baseline's arm.

    There are no names if the keys themselves are to be compared: if one is tuned, or the baseline leaves several arms.
    """
    firsts = {repr(arm): (job, arm) for job, arm in reversed(list(zip(jobs, arms, strict=True)))}
    set_keys = {key for _, arm in firsts.values() for key in _keys_set_by(arm)}
    conditions = parse_conditions((baseline or "").split(), [{"arm": name} for name in taken])
    conditions = {key: values for key, values in conditions.items() if key != "arm"}
    bases = {repr(arm) for job, arm in zip(jobs, arms, strict=True) if matches(job.run.keys, conditions)}
    bases = bases if baseline else {repr(arms[0])}
    if len(bases) != 1 or len(firsts) == 1 or set_keys & set(jobs[0].options.tune or ()):
        return []
    rows = dict(zip(firsts, with_comparable_keys([job.run.keys for job, _ in firsts.values()]), strict=True))
    (base,) = bases
    names = {}
    for own, (_, arm) in firsts.items():
        others = [row for each, row in rows.items() if base in (own, each)]
        keys = key_columns([*_keys_set_by(arm), *_keys_set_by(firsts[base][1])])
        acting = [key for key in keys if key in rows[own] and key not in rows[own]["idle"]]
        changed = [key for key in acting if any(row[key] != rows[own][key] for row in others)]
        names[own] = label((key, rows[own][key]) for key in changed) or "baseline"
    are_distinct = len({*names.values(), *taken}) == len(names) + len(taken)
    return [names[repr(arm)] for arm in arms] if are_distinct else []


def notes_on_twins(jobs: Sequence[Job]) -> list[str]:
    """A note on each arm that gives the very same run as an earlier one."""
    firsts: dict[Identity, str] = {}
    notes = []
    for job in jobs:
        name = label(arm for arm in job.run.arms if arm[0] != "arm_keys")
        if (first := firsts.setdefault(job.identity, name)) != name:
            notes.append(f"note: the arm {name} gives the same run as {first}, and is shown under that name")
    return notes
