"""The names of keys, such as alpha, eval.games or phase2.params.bonus, and what a name alone says of its key."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any

from td2048.config import parsers
from td2048.config.keys import Phase
from td2048.config.options import Options
from td2048.errors import InputError, suggestion

Keys = Mapping[str, Any]  # Values by the dotted names of their keys.

MOST_PHASES = 9
BUDGET_KEYS = ("episodes", "moves")
# These two keys are typed, and shown, under the name of their group.
SHORT_NAMES = {"pattern.name": "pattern", "schedule.kind": "schedule"}
KEY_COLUMNS = [
    "recipe",
    *(SHORT_NAMES.get(name, name) for name in Phase.key_names() if not name.endswith("params")),
    "code",
]
# For each key that names a file, the column that has the digest of the file's content.
DIGEST_COLUMNS = {"init": "init_digest", "idea": "idea_digest", "eval.idea": "eval.idea_digest"}
# For keys with these beginnings, the key whose value decides which of them a run has.
_OWNERS = {"params.": "idea", "eval.params.": "eval.idea", "schedule.": "schedule"}
_DECLARED = dict((*Phase.declared(), *Options.declared()))


@functools.cache
def split_key(name: str) -> tuple[int, str]:
    """A key's phase and its name within that: "phase2.alpha" gives (2, "alpha"), and "alpha" gives (1, "alpha")."""
    found = re.fullmatch(r"phase([2-9])\.(.+)", name)
    return (int(found[1]), found[2]) if found else (1, name)


def key_in(phase: int, name: str) -> str:
    """The inverse of `split_key`."""
    return name if phase == 1 else f"phase{phase}.{name}"


def short_key(name: str) -> str:
    """A key as it is typed and shown: "phase2.schedule.kind" gives "phase2.schedule"."""
    phase, key = split_key(name)
    return key_in(phase, SHORT_NAMES.get(key, key))


def owner_of(key: str) -> str | None:
    """For a setting of an idea, a player or a schedule, the key that names that."""
    return next((owner for start, owner in _OWNERS.items() if key.startswith(start)), None)


def all_keys() -> tuple[str, ...]:
    """The name of every key."""
    return ("pattern", "schedule", *Phase.key_names(), *Options.key_names())


def parser_of(name: str) -> parsers.Parser | None:
    """What checks the values of a key, in any phase. An idea checks its own settings."""
    field = _DECLARED.get(split_key(name)[1])
    return field.metadata.get("parse") if field else None


def is_option(name: str) -> bool:
    """Whether a key is one of the `Options`, and so of no run."""
    return name.partition(".")[0] in Options.__annotations__


def why_fixed(key: str) -> str:
    """Why a later phase may not set a key. It is empty if it may."""
    if is_option(key):
        return "it applies to the whole command"
    field = _DECLARED.get(key.partition(".")[0])
    return field.metadata["fixed"] if field else ""


def require_key(name: str) -> None:
    """Raise InputError, with a suggestion, unless this is a key or a group of keys."""
    phase, key = split_key(name)
    if phase == 1 and re.match(r"phases?\d*(\.|$)", name):
        raise InputError(
            f"{name} is not a key. The first phase has the plain keys, such as alpha, and later ones have "
            f"phase2.alpha up to phase{MOST_PHASES}.alpha"
        )
    if phase > 1 and (reason := why_fixed(key)):
        raise InputError(f"{name} cannot change between phases: {reason}. Write {key} without phase{phase}")
    if key not in _DECLARED and not re.fullmatch(r"(eval\.)?params\.\w+", key):
        known = [each for each in _DECLARED if phase == 1 or not why_fixed(each)]
        hint = suggestion(key, known, list_all=phase > 1).replace("mean ", f"mean {key_in(phase, '')}")
        raise InputError(f"{name} is not a key. {hint}")


def is_arm(name: str) -> bool:
    """Whether a column has the name of a run's arm. That is `arm`, or `arm2` and so on for further axes of arms."""
    return name.rstrip("23456789") == "arm"


def is_key_column(name: str) -> bool:
    """Whether a column of a table holds a key, of any phase. An axis of arms counts as one."""
    if is_arm(name):
        return True
    phase, key = split_key(name)
    is_key = key in KEY_COLUMNS or key.startswith(("params.", "eval.params."))
    return is_key and (phase == 1 or not (why_fixed(key) or key == "code"))


def digest_column(name: str) -> str | None:
    """For a key that names a file, the column that has the digest of the file's content."""
    phase, key = split_key(name)
    return key_in(phase, DIGEST_COLUMNS[key]) if key in DIGEST_COLUMNS else None


def content_of(run: Keys, name: str) -> Any:
    """What counts of a key's value, wherever two runs are told apart. Names and paths do not.

    A pattern counts by its tuples, and a file by the digest of its content.
    """
    if name == "pattern":
        return run.get("pattern.tuples")
    return run.get(digest_column(name) or name) or run.get(name)


def key_columns(columns: Iterable[str]) -> list[str]:
    """Those of the columns that are keys, phase by phase, in the order of their declarations."""

    def place(name: str) -> tuple[int, int, str]:
        if is_arm(name):
            return 0, 0, name
        phase, key = split_key(name)
        # An idea's settings follow it.
        return phase, KEY_COLUMNS.index(key if key in KEY_COLUMNS else owner_of(key) or key), key

    return sorted(filter(is_key_column, set(columns)), key=place)
