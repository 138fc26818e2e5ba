"""Labels such as "pattern=default alpha=0.1", which tell runs apart by the keys that vary among them."""

import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from td2048.config import tuple_notation
from td2048.config.columns import (
    DIGEST_COLUMNS,
    SHORT_NAMES,
    Keys,
    digest_column,
    has_phase,
    is_inherited,
    key_columns,
    key_values,
)
from td2048.config.keys import RunConfig
from td2048.config.patterns import pattern_label, short_name
from td2048.config.phases import BUDGET_KEYS, key_in, split_key
from td2048.config.presets import presets
from td2048.config.schema import format_value

# A table that was saved before a key existed has no column for it, and then means its default.
_DEFAULTS = key_values(RunConfig())
# For keys with these beginnings, the key whose value may already say what theirs is.
_IMPLIED_BY = {"pattern": "pattern", "schedule": "schedule", "params": "idea"}


def with_comparable_keys(runs: Sequence[Keys]) -> list[dict[str, Any]]:
    """The runs' keys, reworded so that two runs have equal keys exactly if they have the same identity.

    The same tuples, or the same content of a file, get the first name that any of the runs gives them.
    Different contents under one name are told apart by their digests.
    """
    names = key_columns({name for run in runs for name in run})
    missing = dict.fromkeys(names) | _DEFAULTS
    rows = [missing | dict(run) for run in runs]
    _name_patterns(rows)
    for phase in {split_key(name)[0] for name in missing}:
        batch, threads, idea = (key_in(phase, name) for name in ("batch", "threads", "idea"))
        for row in rows:
            if (row.get(batch) or 1) > 1 and not row.get(key_in(phase, "asynchronous")):
                row[threads] = 1  # With a batch, the number of threads changes no result.
            if path := row.get(idea):
                row[idea] = PureWindowsPath(path).name  # This splits at both kinds of slash.
    for row in rows:
        # Runs that start from different seeds of one configuration are seeds of one configuration themselves.
        if row.get("init_configuration"):
            row["init"] = row["init_name"]
            row["init_digest"] = row["init_configuration"]
    for key in DIGEST_COLUMNS:
        _name_files(
            [(row, name) for name in missing if split_key(name)[1] == key for row in rows if row[name]]
        )
    return rows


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


def varying(runs: Sequence[Keys]) -> list[str]:
    """The keys that vary among the runs, without those that only follow from a preset, an idea or a phase."""

    def combinations(*names: str) -> int:
        return len({tuple(run[name] for name in names) for run in runs})

    def is_implied(name: str) -> bool:
        if all(is_inherited(run, name) for run in runs):
            return True
        phase, key = split_key(name)
        group, dot, _ = key.partition(".")
        if not dot or group not in _IMPLIED_BY:
            return False
        implying = key_in(phase, _IMPLIED_BY[group])
        return combinations(implying, name) == combinations(implying)

    names = key_columns(runs[0]) if runs else []
    return [name for name in names if combinations(name) > 1 and not is_implied(name)]


def label(run: Keys, names: Sequence[str]) -> str:
    """A run's values of these keys, as they are typed. With no keys, it is labelled by its pattern."""
    words = []
    for name in names or ["pattern"]:
        phase, key = split_key(name)
        applies = has_phase(run, phase) and not key.startswith(("schedule.", "params."))
        if name == "code":
            words.append(f"code={run.get('code') or 'release'}")
        elif run[name] is not None or applies or key in BUDGET_KEYS:
            words.append(f"{name}={format_value(run[name])}")
    return " ".join(words)


def as_command(config: RunConfig) -> str:
    """The command line that trains a run, without its seed."""
    changed = {}
    for name, value in config.changed().items():
        phase, key = split_key(name)
        changed[key_in(phase, SHORT_NAMES.get(key, key))] = value
    if preset := presets("pattern").get(config.pattern.name):  # Only the preset's own tuples have its name.
        del changed["pattern.tuples"]
        changed["pattern.symmetric"] = config.pattern.symmetric
        if config.pattern.symmetric == preset["symmetric"]:
            del changed["pattern.symmetric"]
    else:
        del changed["pattern"]
    words = [f"{name}={format_value(value)}" for name, value in changed.items() if name != "seed"]
    return shlex.join(["td2048", "run", *words])
