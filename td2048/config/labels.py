"""Telling runs apart by the keys that vary among them."""

import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from td2048.config import parsing
from td2048.config.identity import Contents
from td2048.config.keys import RunConfig
from td2048.config.presets import presets
from td2048.config.schema import spelled
from td2048.errors import InputError, suggestion

Keys = Mapping[str, Any]

_GROUPS = {"pattern.name": "pattern", "schedule.kind": "schedule"}
KEYS = [_GROUPS.get(name, name) for name in RunConfig.key_names()] + ["code"]
DIGESTS = {"init": "init_digest"}  # For each key that names a file, the column with its content's digest.


def key_values(config: RunConfig, contents: Contents = Contents()) -> dict[str, Any]:  # noqa: B008
    """Every key with a plain value, as in the columns of `load_runs`."""
    values: dict[str, Any] = dict.fromkeys(KEYS) | {"code": contents.code, "init_digest": contents.init}
    for name, value in config.flat().items():
        values[_GROUPS.get(name, name)] = spelled(value) if isinstance(value, tuple) else value
    values["pattern.tuples"] = " ".join(map(parsing.hex_name, config.pattern.tuples))
    return values


# What a table from before a key was added means for that key.
_DEFAULTS = key_values(RunConfig())


def unified(runs: Sequence[Keys]) -> list[dict[str, Any]]:
    """The runs, reworded so that their keys are equal exactly where their identities are.

    A tuple set or a file's content gets the first name that it has. Contents under one name are told apart.
    """
    rows = [_DEFAULTS | dict(run) for run in runs]
    patterns: dict[Any, Any] = {}
    for row in rows:
        row["pattern"] = patterns.setdefault(
            (row["pattern.tuples"], row["pattern.symmetric"]), row["pattern"]
        )
    for name, column in DIGESTS.items():
        paths: dict[Any, str] = {}
        named = [(row, row.get(column) or row[name]) for row in rows if row[name]]
        for row, content in named:
            paths.setdefault(content, row[name])
        uses = Counter(paths.values())
        for row, content in named:
            path = paths[content]
            row[name] = path if uses[path] == 1 else f"{path}#{(row.get(column) or 'unknown')[:7]}"
    return rows


def key_columns(columns: Iterable[str]) -> list[str]:
    """Those that are keys, in the order of their declarations. An idea's settings come last."""
    names = list(columns)
    return [name for name in KEYS if name in names] + sorted(n for n in names if n.startswith("params."))


def varying(runs: Sequence[Keys]) -> list[str]:
    """The keys that vary, without those that only follow from the choice of a preset."""

    def count(*names: str) -> int:
        return len({tuple(run[name] for name in names) for run in runs})

    names = [name for name in KEYS if count(name) > 1]
    in_preset = [name for name in names if name.startswith(("pattern.", "schedule."))]
    implied = [name for name in in_preset if count(group := name.split(".")[0], name) == count(group)]
    return [name for name in names if name not in implied]


def label(run: Keys, names: Sequence[str]) -> str:
    """pattern=default alpha=0.1"""
    shown = [
        name for name in names or ["pattern"] if run[name] is not None or not name.startswith("schedule.")
    ]
    values = {**run, "code": run.get("code") or "release"}
    return " ".join(f"{name}={spelled(values[name])}" for name in shown)


def as_command(config: RunConfig) -> str:
    """The command line for a run, without its seed."""
    changed = {_GROUPS.get(name, name): value for name, value in config.changed().items()}
    # A preset's name is kept only for that preset's own tuples.
    if config.pattern.name in presets("pattern"):
        del changed["pattern.tuples"]
        changed["pattern.symmetric"] = config.pattern.symmetric
        if config.pattern.symmetric == presets("pattern")[config.pattern.name]["symmetric"]:
            del changed["pattern.symmetric"]
    else:
        del changed["pattern"]
    words = [f"{name}={spelled(value)}" for name, value in changed.items() if name != "seed"]
    return shlex.join(["td2048", "run", *words])


def _same(value: Any, typed: Any) -> bool:
    if spelled(value) == spelled(typed):
        return True
    try:
        return not isinstance(value, str) and parsing.number()(value) == parsing.number()(typed)
    except ValueError:
        return False


def matches(run: Keys, conditions: Mapping[str, Sequence[Any]]) -> bool:
    run = {**run, "code": run.get("code") or "release"}
    return all(any(_same(run.get(name), typed) for typed in allowed) for name, allowed in conditions.items())


def parse_conditions(words: Sequence[str]) -> dict[str, list[str]]:
    """["alpha=0.1,0.05", "mode=state"] -> {"alpha": ["0.1", "0.05"], "mode": ["state"]}"""
    conditions: dict[str, list[str]] = {}
    for word in words:
        name, equals, values = word.partition("=")
        if not equals:
            raise InputError(f"{word} is not of the form KEY=VALUE")
        if name not in (known := [*KEYS, "name"]):
            raise InputError(f"{name} is not a key. {suggestion(name, known, False)}")
        conditions.setdefault(name, []).extend([values] if values.startswith("[") else values.split(","))
    return conditions
