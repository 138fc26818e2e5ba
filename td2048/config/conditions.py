"""Picking runs by words such as alpha=0.1,0.05, as --where and baseline do."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from td2048.config import parsers
from td2048.config.key_names import KEY_COLUMNS, Keys, content_of, digest_column, is_key_column
from td2048.config.patterns import Pattern
from td2048.config.schema import format_value
from td2048.config.typed import as_typed
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError, suggestion
from td2048.paths import portable

Conditions = Mapping[str, Sequence[Any]]  # For each key, the values of which a run must have one.


def parse_conditions(words: Sequence[str]) -> dict[str, list[str]]:
    """["alpha=0.1,0.05", "mode=state"] gives {"alpha": ["0.1", "0.05"], "mode": ["state"]}."""
    known = [*KEY_COLUMNS, "name"]
    conditions: dict[str, list[str]] = {}
    for word in words:
        name, equals, values = word.partition("=")
        if not equals:
            raise InputError(f"{word} is not of the form KEY=VALUE, such as alpha=0.1")
        if name != "name" and not is_key_column(name):
            raise InputError(f"{name} is not a key. {suggestion(name, known, False)}")
        conditions.setdefault(name, []).extend([values] if values.startswith("[") else values.split(","))
    return conditions


def matches(run: Keys, conditions: Conditions) -> bool:
    """Whether a run meets every condition."""
    run = as_typed(run)
    return all(any(_has(run, name, typed) for typed in allowed) for name, allowed in conditions.items())


def _has(run: Keys, name: str, typed: Any) -> bool:
    value = run.get(name)
    if run.get("mode") is None and name != "name":
        return False  # A run whose record cannot be read is known only by its name.
    if name == "code":
        return _is_same(value or "release", typed)
    if digest_column(name) and value and isinstance(typed, str):
        path, _, digest = typed.partition("#")
        if name == "init" and path == run.get("init_name"):
            return bool(run["init_configuration"].startswith(digest))
        has_path = path == PureWindowsPath(value).name or portable(parsers.path(path or ".")) == value
        return has_path and str(content_of(run, name)).startswith(digest)
    if name == "pattern" and value and not _is_same(value, typed):
        return bool(_tuples_of(str(typed)) == content_of(run, name))  # The same tuples under another name.
    return _is_same(value, typed)


def _is_same(value: Any, typed: Any) -> bool:
    """A number matches however it is written, so 100k is 100000."""
    if format_value(value) == format_value(typed):
        return True
    try:
        return not isinstance(value, str) and parsers.number()(value) == parsers.number()(typed)
    except ValueError:
        return False


@functools.lru_cache(maxsize=256)
def _tuples_of(pattern: str) -> str | None:
    try:
        return " ".join(map(name_of, Pattern.parse(pattern).tuples))
    except InputError:
        return None
