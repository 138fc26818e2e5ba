"""Keys as text: labels such as "pattern=default alpha=0.1", and whole command lines."""

import re
import shlex
from collections.abc import Iterable
from typing import Any

from td2048.config.columns import acts
from td2048.config.key_names import DIGEST_COLUMNS, SHORT_NAMES, Keys, is_arm, key_columns, key_in, split_key
from td2048.config.presets import presets
from td2048.config.run import Run
from td2048.config.schema import format_value
from td2048.config.typed import as_typed, typed_keys
from td2048.paths import portable


def label(keys: Iterable[tuple[str, Any]]) -> str:
    """Keys with their values, as they are typed. An arm is known by its name alone."""
    shown = ((name, value or "release") if name == "code" else (name, value) for name, value in keys)
    return " ".join(str(value) if is_arm(name) else f"{name}={format_value(value)}" for name, value in shown)


def typed_label(run: Keys) -> str:
    """What has to be typed for a run, apart from its seed: any recipe, and the keys beside that or the defaults."""
    run = as_typed(run)
    names = key_columns({"recipe" if run.get("recipe") else "pattern", *typed_keys(run)} - {"pattern.tuples"})
    return label((name, run.get(name)) for name in names if acts(run, name))


def recipe_label(run: Keys) -> str:
    """The same if the run has a recipe, and otherwise empty."""
    return typed_label(run) if run.get("recipe") else ""


def keys_to_type(run: Run) -> dict[str, Any]:
    """The keys that a user has to give for a run, without its seed."""
    changed = {}
    for name, value in run.changed().items():
        phase, key = split_key(name)
        changed[key_in(phase, SHORT_NAMES.get(key, key))] = (
            portable(value) if key in DIGEST_COLUMNS and value else value
        )
    if preset := presets("pattern").get(run.pattern.name):  # Only the preset's own tuples have its name.
        del changed["pattern.tuples"]
        changed["pattern.symmetric"] = run.pattern.symmetric
        if run.pattern.symmetric == preset["symmetric"]:
            del changed["pattern.symmetric"]
    else:
        del changed["pattern"]
    return {name: value for name, value in changed.items() if name != "seed"}


def _for_hydra(value: Any) -> str:
    """A value as a command line must have it. Text that Hydra would take for something else is quoted."""
    if not isinstance(value, str):
        return format_value(value)
    is_plain = re.fullmatch(r"[A-Za-z][\w./+-]*|\d+x\w+", value, re.ASCII)
    if is_plain and value.lower() not in ("null", "true", "false", "inf", "nan"):
        return value
    # OmegaConf would fill in ${name}, and a quote would end the text. Backslashes before either are doubled.
    value = re.sub(r"(\\*)\$\{", r"\1\1\\${", value)
    value = re.sub(r"(\\*)('|\Z)", lambda found: 2 * found[1] + (found[2] and "\\'"), value)
    return f"'{value}'"


def as_command(run: Run) -> str:
    """The command line that trains a run, without its seed."""
    words = [f"{name}={_for_hydra(value)}" for name, value in keys_to_type(run).items()]
    return shlex.join(["td2048", "run", *words])
