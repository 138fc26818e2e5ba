"""Wording the keys of several runs so that they can be compared, and finding those that differ."""

import operator
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from td2048.config import tuple_notation
from td2048.config.columns import DEFAULTS, acts
from td2048.config.key_names import (
    DIGEST_COLUMNS,
    Keys,
    content_of,
    is_arm,
    key_columns,
    key_in,
    owner_of,
    split_key,
)
from td2048.config.keys import Phase
from td2048.config.patterns import pattern_label
from td2048.config.phases import has_phase, is_inherited
from td2048.config.typed import as_typed, follows_typed, typed_keys


def with_comparable_keys(runs: Sequence[Keys]) -> list[dict[str, Any]]:
    """The runs' keys, reworded so that two runs have equal keys exactly if they have the same identity.

    The same tuples, or the same content of a file, get the first name that any of the runs gives them.
    Different contents under one name are told apart by their digests. Each run also gets `idle`, the names of
    the keys that have no effect on it.
    """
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
    return _with_recipes(rows, [name for name in names if name not in ("seed", "recipe")])


def _with_recipes(rows: list[dict[str, Any]], names: Sequence[str]) -> list[dict[str, Any]]:
    """Runs with the same content get the first recipe that any of them has, and its one length for all phases."""
    if not any(row["recipe"] for row in rows):
        return rows
    keys_of = operator.itemgetter(*names)
    firsts = {keys_of(row): row for row in reversed(rows) if row["recipe"]}
    for row in rows:
        first = firsts.get(keys_of(row), row)
        row |= {"recipe": first["recipe"], "typed": first.get("typed")}
    summed = [dict(as_typed(row)) for row in rows]
    # Two versions of a recipe may differ only in how they share out the length.
    hides_a_difference = len({(row["recipe"], keys_of(row)) for row in summed}) < len(set(map(keys_of, rows)))
    return rows if hides_a_difference else summed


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
        if key in Phase.conditions() and has_phase(run, phase):
            row[name] = Phase.conditions()[key].idle_value
    return row | {"idle": frozenset(idle)}


def _name_patterns(rows: list[dict[str, Any]]) -> None:
    first_names: dict[Any, Any] = {}
    for row in rows:
        if re.fullmatch("custom_[0-9a-f]{6}", str(row["pattern"])):  # It suits a folder, but cannot be typed.
            row["pattern"] = pattern_label(tuple_notation.tuples(row["pattern.tuples"]))
        row["pattern"] = first_names.setdefault(
            (content_of(row, "pattern"), row["pattern.symmetric"]), row["pattern"]
        )


def _name_files(cells: list[tuple[dict[str, Any], str]]) -> None:
    """Rename the files in some cells, each of which is given as a row and the name of a column."""
    contents = [content_of(row, name) for row, name in cells]
    first_paths: dict[Any, Any] = {}
    for (row, name), content in zip(cells, contents, strict=True):
        first_paths.setdefault(content, row[name])
    contents_of_path = Counter(first_paths.values())
    for (row, name), content in zip(cells, contents, strict=True):
        is_known = content != row[name]
        row[name] = first_paths[content]
        if contents_of_path[row[name]] > 1:
            row[name] += f"#{content[:7] if is_known else 'unknown'}"


def differing(runs: Sequence[Keys]) -> list[str]:
    """The keys that tell such runs apart, without those that only follow from a recipe, preset, idea or phase."""
    by_recipe: dict[str | None, list[Keys]] = {}
    for run in runs:
        by_recipe.setdefault(run["recipe"], []).append(run)
    names = {name for own in by_recipe.values() for name in _with_several_values(own)}
    typed = [typed_keys(run) for run in runs if run["recipe"]]
    if typed:
        typed_by_any = set.union(*typed)
        names |= typed_by_any - set.intersection(*typed)
        if len(by_recipe) > 1:
            typed_by_any = typed_by_any.union(*map(typed_keys, by_recipe.get(None, ())))
            names |= {"recipe", "code", *typed_by_any} & set(_with_several_values(runs))
    return key_columns(name for name in names if name in runs[0])


def _with_several_values(runs: Sequence[Keys]) -> list[str]:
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

    return [name for name in key_columns(runs[0]) if combinations(name) > 1 and not is_implied(name)]


def left_to_recipe(runs: Sequence[Keys], names: Sequence[str]) -> list[frozenset[str]]:
    """For each of such runs, those of the keys that its label need not show, since its recipe stands for them."""

    typed = [typed_keys(run) if run["recipe"] else set() for run in runs]
    untyped = [
        [
            name
            for name in names
            if run["recipe"]
            and name not in ("recipe", "code")
            and not is_arm(name)
            and not follows_typed(name, own)
        ]
        for run, own in zip(runs, typed, strict=True)
    ]
    # The file of a recipe may have changed. Then its name no longer says what a key was.
    values = defaultdict(set)
    for run, own in zip(runs, untyped, strict=True):
        for name in own:
            values[run["recipe"], name].add(run[name])
    return [
        frozenset(name for name in own if len(values[run["recipe"], name]) == 1)
        | {name for name in names if run["recipe"] and name not in its_typed and is_inherited(run, name)}
        for run, own, its_typed in zip(runs, untyped, typed, strict=True)
    ]
