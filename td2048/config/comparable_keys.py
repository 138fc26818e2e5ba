"""Wording the keys of several runs so that they can be compared, and finding those that differ."""

import itertools
from collections import Counter
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from td2048.config import tuple_notation
from td2048.config.columns import (
    DEFAULTS,
    DIGEST_COLUMNS,
    Keys,
    acts,
    as_typed,
    digest_column,
    has_phase,
    is_inherited,
    key_columns,
    owner_of,
)
from td2048.config.keys import RunConfig
from td2048.config.patterns import pattern_label, short_name
from td2048.config.phases import key_in, split_key


def with_comparable_keys(runs: Sequence[Keys]) -> list[dict[str, Any]]:
    """The runs' keys, reworded so that two runs have equal keys exactly if they have the same identity.

    The same tuples, or the same content of a file, get the first name that any of the runs gives them.
    Different contents under one name are told apart by their digests. Each run also gets `idle`, the names of
    the keys that have no effect on it.
    """
    runs = list(map(as_typed, runs))
    names = key_columns({*DEFAULTS, *(name for run in runs for name in run)})
    rows = [_with_every_key(run, names) for run in runs]
    _name_patterns(rows)
    for row in rows:
        # Runs that start from different seeds of one configuration are seeds of one configuration themselves.
        if row.get("init_configuration"):
            row["init"] = row["init_name"]
            row["init_digest"] = row["init_configuration"]
    for key in DIGEST_COLUMNS:
        _name_files([(row, name) for name in names if split_key(name)[1] == key for row in rows if row[name]])
    return rows


def _with_every_key(run: Keys, names: Sequence[str]) -> dict[str, Any]:
    row = dict(run)
    for name in names:
        if name not in run:  # It was stored before that key existed, or it lacks that phase.
            phase, key = split_key(name)
            row[name] = DEFAULTS.get(key) if has_phase(run, phase) else None
        elif split_key(name)[1] in ("idea", "eval.idea") and run[name]:
            row[name] = PureWindowsPath(run[name]).name  # This splits at both kinds of slash.
    idle = [name for name in names if not acts(row, name)]
    for name in idle:
        phase, key = split_key(name)
        if key in RunConfig.conditions() and has_phase(run, phase):
            row[name] = RunConfig.conditions()[key].idle_value
    return row | {"idle": frozenset(idle)}


def _name_patterns(rows: list[dict[str, Any]]) -> None:
    first_names: dict[Any, Any] = {}
    for row in rows:
        if str(row["pattern"]).startswith("custom_"):  # A hash suits a folder's name, but cannot be typed.
            tuples = tuple_notation.tuples(row["pattern.tuples"])
            if row["pattern"] == short_name(tuples):
                row["pattern"] = pattern_label(tuples)
        row["pattern"] = first_names.setdefault(
            (row["pattern.tuples"], row["pattern.symmetric"]), row["pattern"]
        )


def _name_files(cells: list[tuple[dict[str, Any], str]]) -> None:
    """Rename the files in some cells, each of which is given as a row and the name of a column."""
    digests = [row.get(digest_column(name) or "") for row, name in cells]
    first_paths: dict[Any, Any] = {}
    for (row, name), digest in zip(cells, digests, strict=True):
        first_paths.setdefault(digest or row[name], row[name])
    contents_of_path = Counter(first_paths.values())
    for (row, name), digest in zip(cells, digests, strict=True):
        row[name] = first_paths[digest or row[name]]
        if contents_of_path[row[name]] > 1:
            row[name] += f"#{(digest or 'unknown')[:7]}"


def differing(runs: Sequence[Keys]) -> list[str]:
    """The keys that differ among such runs, without those that only follow from a recipe, preset, idea or phase."""
    if len(recipes := {run["recipe"] for run in runs}) > 1:
        of_each = (differing([run for run in runs if run["recipe"] == recipe]) for recipe in recipes)
        return key_columns(["recipe", *itertools.chain(*of_each)])

    def combinations(*names: str) -> int:
        return len({tuple(run[name] for name in names) for run in runs})

    def is_implied(name: str) -> bool:
        if all(is_inherited(run, name) for run in runs):
            return True
        phase, key = split_key(name)
        if not (owner := "pattern" if key.startswith("pattern.") else owner_of(key)):
            return False
        implying = key_in(phase, owner)
        return combinations(implying, name) == combinations(implying)

    names = key_columns(runs[0]) if runs else []
    return [name for name in names if combinations(name) > 1 and not is_implied(name)]
