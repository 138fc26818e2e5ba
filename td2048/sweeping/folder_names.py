"""The names of sweeps' folders. A sweep must always get the same one, so no text that is hashed here may change."""

import dataclasses
import hashlib
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from td2048.config.columns import Keys, has_phase, owner_of
from td2048.config.identity import Identity
from td2048.config.keys import Options
from td2048.config.labels import label
from td2048.config.measures import SCORE
from td2048.config.phases import BUDGET_KEYS, split_key
from td2048.storage.manifest import Manifest
from td2048.sweeping.plan import Plan

if TYPE_CHECKING:
    from td2048.deciding.experiment import Experiment
    from td2048.deciding.tuple_search import TupleSearch


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _unless_score(measure: str) -> str:
    return "" if measure == SCORE else measure


def of_grid(plan: Plan, title: str | None = None) -> Path:
    """The folder of a sweep with exactly the runs of a plan."""
    identities = " ".join(sorted(str(job.identity) for job in plan.jobs))
    readable = re.sub(r"[^\w.-]", "_", title or "-".join(plan.grid.differing) or "run")[:60]
    return Path(plan.options.out, "sweeps", f"{readable}-{_hash(identities)}")


def _spelled(keys: Keys, names: Sequence[str]) -> str:
    def is_named(name: str) -> bool:
        phase, key = split_key(name)
        applies = has_phase(keys, phase) and not owner_of(key)
        return keys[name] is not None or applies or key in BUDGET_KEYS

    return label((name, keys[name]) for name in names if is_named(name))


def of_experiment(plan: Plan, grid_folder: Path, experiment: "Experiment") -> Path:
    """The folder of an experiment on the configurations of a plan."""
    question, all_keys = experiment.question, plan.grid.all_keys
    names = [name for name in plan.grid.differing if name != "seed"]
    untuned = [name for name in names if name not in question.tune]
    side_names, sides = {}, {}
    for side, candidates in experiment.sides.items():
        side_names[side] = _spelled(all_keys[max(candidates, key=lambda own: len(own.keys))], untuned)
        sides[side_names[side]] = [_spelled(all_keys[own], names) for own in candidates]
    pairs = None
    if experiment.pairs is not None:
        pairs = {
            side_names[side]: [side_names[base] for base in own] for side, own in experiment.pairs.items()
        }
    fields = f"{sides=}, {pairs=}, tune={question.tune}, seeds={question.seeds}, margin={question.margin}"
    digest = _hash(f"({grid_folder.name!r}, Experiment({fields})){_unless_score(question.measure)}")
    kind = "tuned" if question.tune else "auto"
    return grid_folder.with_name(f"{grid_folder.name.rpartition('-')[0]}-{kind}-{digest}")


def of_search(plan: Plan, manifest: Manifest) -> Path:
    """The folder of a search among the configurations of a plan."""
    grid_folder = of_grid(plan, manifest.study["name"] if manifest.study else None)
    question = manifest.question and dataclasses.asdict(manifest.question)
    digest = _hash(json.dumps([grid_folder.name, "trials", question, manifest.baseline], sort_keys=True))
    return grid_folder.with_name(f"{grid_folder.name.rpartition('-')[0]}-tuned-{digest}")


class _Verbatim(str):
    def __repr__(self) -> str:
        return str(self)


def of_selection(
    options: Options, search: "TupleSearch", identities: Sequence[Identity], seeds: range
) -> Path:
    """The folder of a search for tuples. The identities are that of its own config, and then those of its rivals."""
    start, *rivals = (
        _Verbatim(f"Identity(lineage={own.training_id!r}, variant={own.rest!r})") for own in identities
    )
    settings = {**dataclasses.asdict(search), "config": start}
    digest = _hash(repr((settings, seeds, rivals)) + _unless_score(options.measure))
    return Path(options.out, "sweeps", f"select-{digest}")
