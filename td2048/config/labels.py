"""Telling runs apart by the keys that vary among them."""

import functools
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from td2048.config import parsers, tuple_notation
from td2048.config.identity import Contents
from td2048.config.keys import RunConfig
from td2048.config.patterns import Pattern, as_sum, short_name
from td2048.config.presets import presets
from td2048.config.schema import spelled
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError, suggestion

Keys = Mapping[str, Any]

_GROUPS = {"pattern.name": "pattern", "schedule.kind": "schedule"}
KEYS = [_GROUPS.get(name, name) for name in RunConfig.key_names() if name != "params"] + ["code"]
# For each key that names a file, the column with its content's digest.
DIGESTS = {"init": "init_digest", "idea": "idea_digest"}


def key_values(config: RunConfig, contents: Contents = Contents()) -> dict[str, Any]:  # noqa: B008
    """Every key with a plain value, as in the columns of `load_runs`."""
    values: dict[str, Any] = dict.fromkeys(KEYS) | {"code": contents.code}
    values |= {column: getattr(contents, name) for name, column in DIGESTS.items()}
    for name, value in config.flat().items():
        values[_GROUPS.get(name, name)] = spelled(value) if isinstance(value, tuple) else value
    values["pattern.tuples"] = " ".join(map(name_of, config.pattern.tuples))
    return values


# What a table from before a key was added means for that key.
_DEFAULTS = key_values(RunConfig())


def _file_name(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def unified(runs: Sequence[Keys]) -> list[dict[str, Any]]:
    """The runs, reworded so that their keys are equal exactly where their identities are.

    A tuple set or a file's content gets the first name that it has. Contents under one name are told apart.
    """
    missing = _DEFAULTS | dict.fromkeys(name for run in runs for name in run if name.startswith("params."))
    rows = [missing | dict(run) for run in runs]
    patterns: dict[Any, Any] = {}
    for row in rows:
        if str(row["pattern"]).startswith(
            "custom_"
        ):  # That hash names a folder, but could not be typed back.
            tuples = tuple_notation.tuples(row["pattern.tuples"])
            row["pattern"] = as_sum(tuples) if row["pattern"] == short_name(tuples) else row["pattern"]
        row["pattern"] = patterns.setdefault(
            (row["pattern.tuples"], row["pattern.symmetric"]), row["pattern"]
        )
        row["threads"] = 1 if (row["batch"] or 1) > 1 else row["threads"]
        row["idea"] = row["idea"] and _file_name(row["idea"])
    for name, column in DIGESTS.items():
        paths: dict[Any, Any] = {}
        named = [(row, row.get(column) or row[name]) for row in rows if row[name]]
        for row, content in named:
            paths.setdefault(content, row[name])
        uses = Counter(paths.values())
        for row, content in named:
            path = paths[content]
            row[name] = path if uses[path] == 1 else f"{path}#{(row.get(column) or 'unknown')[:7]}"
    return rows


def key_columns(columns: Iterable[str]) -> list[str]:
    """Those that are keys, in the order of their declarations."""
    names, after = list(columns), KEYS.index("idea") + 1
    settings = sorted(name for name in names if name.startswith("params."))
    return [name for name in (*KEYS[:after], *settings, *KEYS[after:]) if name in names]


def varying(runs: Sequence[Keys]) -> list[str]:
    """The keys that vary, without those that only follow from the choice of a preset."""

    def count(*names: str) -> int:
        return len({tuple(run[name] for name in names) for run in runs})

    names = [name for name in key_columns(runs[0] if runs else []) if count(name) > 1]
    in_preset = [name for name in names if name.startswith(("pattern.", "schedule.", "params."))]
    groups = {name: name.partition(".")[0].replace("params", "idea") for name in in_preset}
    implied = [name for name, group in groups.items() if count(group, name) == count(group)]
    return [name for name in names if name not in implied]


def label(run: Keys, names: Sequence[str]) -> str:
    """pattern=default alpha=0.1"""
    shown = [
        name
        for name in names or ["pattern"]
        if run[name] is not None or not name.startswith(("schedule.", "params."))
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
        return not isinstance(value, str) and parsers.number()(value) == parsers.number()(typed)
    except ValueError:
        return False


@functools.lru_cache(maxsize=256)
def _tuples_of(written: str) -> str | None:
    try:
        return " ".join(map(name_of, Pattern.parse(written).tuples))
    except InputError:
        return None


def matches(run: Keys, conditions: Mapping[str, Sequence[Any]]) -> bool:
    """Whether a run meets every condition. One whose record cannot be read is known only by its name."""
    has_keys = run.get("mode") is not None
    run = {**run, "code": run.get("code") or "release"}

    def holds(name: str, typed: Any) -> bool:
        value = run.get(name)
        if not has_keys and name != "name":
            return False
        if name in DIGESTS and value and isinstance(typed, str):
            path, _, digest = typed.partition("#")
            return (run.get(DIGESTS[name]) or "").startswith(digest) and (
                path == _file_name(value) or parsers.path(path or ".") == value
            )
        if name == "pattern" and value and not _same(value, typed):
            return _tuples_of(str(typed)) == run.get("pattern.tuples")
        return _same(value, typed)

    return all(any(holds(name, typed) for typed in allowed) for name, allowed in conditions.items())


def parse_conditions(words: Sequence[str]) -> dict[str, list[str]]:
    """["alpha=0.1,0.05", "mode=state"] -> {"alpha": ["0.1", "0.05"], "mode": ["state"]}"""
    conditions: dict[str, list[str]] = {}
    for word in words:
        name, equals, values = word.partition("=")
        if not equals:
            raise InputError(f"{word} is not of the form KEY=VALUE")
        if name not in (known := [*KEYS, "name"]) and not name.startswith("params."):
            raise InputError(f"{name} is not a key. {suggestion(name, known, False)}")
        conditions.setdefault(name, []).extend([values] if values.startswith("[") else values.split(","))
    return conditions
