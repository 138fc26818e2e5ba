"""Keys as text: labels such as "pattern=default alpha=0.1", and whole command lines."""

import shlex
from collections.abc import Iterable
from typing import Any

from td2048.config.columns import SHORT_NAMES
from td2048.config.keys import RunConfig
from td2048.config.phases import key_in, split_key
from td2048.config.presets import presets
from td2048.config.schema import format_value


def label(keys: Iterable[tuple[str, Any]]) -> str:
    """Keys with their values, as they are typed."""
    shown = ((name, value or "release") if name == "code" else (name, value) for name, value in keys)
    return " ".join(f"{name}={format_value(value)}" for name, value in shown)


def keys_to_type(config: RunConfig) -> dict[str, Any]:
    """The keys that a user has to give for a run, without its seed."""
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
    return {name: value for name, value in changed.items() if name != "seed"}


def as_command(config: RunConfig) -> str:
    """The command line that trains a run, without its seed."""
    words = [f"{name}={format_value(value)}" for name, value in keys_to_type(config).items()]
    return shlex.join(["td2048", "run", *words])
