"""The keys phase2.*, phase3.* and so on, which train one network in several phases.

A phase has the keys of the one before it, except those that it sets. This module works on keys that have not
been checked yet. `RunConfig.parse` then checks each phase as if it were a run of its own.
"""

import contextlib
import functools
import re
from collections.abc import Iterator, Mapping
from typing import Any

from td2048.config import parsers
from td2048.config.schema import format_value, nest
from td2048.errors import InputError, suggestion

Values = dict[str, Any]

MOST_PHASES = 9
BUDGET_KEYS = ("episodes", "moves")
_ABOUT_PHASES = re.compile(r"phases?\d*(\.|$)")


@functools.cache
def split_key(name: str) -> tuple[int, str]:
    """A key's phase and its name within that: "phase2.alpha" gives (2, "alpha"), and "alpha" gives (1, "alpha")."""
    found = re.fullmatch(r"phase([2-9])\.(.+)", name)
    return (int(found[1]), found[2]) if found else (1, name)


def key_in(phase: int, name: str) -> str:
    """The inverse of `split_key`."""
    return name if phase == 1 else f"phase{phase}.{name}"


def is_about_phases(name: str) -> bool:
    """Whether a key begins like those of a phase, rightly or not."""
    return bool(_ABOUT_PHASES.match(name))


@contextlib.contextmanager
def naming_phase(phase: int) -> Iterator[None]:
    """Let an InputError within this block say which phase it is about."""
    try:
        yield
    except InputError as error:
        if phase == 1:
            raise
        advice = f". It keeps each key of phase {phase - 1}, unless phase{phase}.KEY sets another value"
        raise InputError(f"phase {phase}: {error}{advice if 'combine' in str(error) else ''}") from None


def require_phase_key(name: str, why_fixed: Mapping[str, str]) -> None:
    """Raise InputError unless a later phase may set this key. `why_fixed` is that of keys.py."""
    phase, key = split_key(name)
    group = key.partition(".")[0]
    if phase == 1:
        raise InputError(
            f"{name} is not a key. The first phase has the plain keys, such as alpha, and later ones have "
            f"phase2.alpha up to phase{MOST_PHASES}.alpha"
        )
    if reason := why_fixed.get(group):
        raise InputError(f"{name} cannot change between phases: {reason}. Write {key} without phase{phase}")
    if key not in why_fixed and group != "params":
        allowed = [each for each, reason in why_fixed.items() if not reason]
        hint = suggestion(key, allowed).replace("mean ", f"mean phase{phase}.")
        raise InputError(f"{name} is not a key. {hint}")


def values_of_each_phase(values: Mapping[str, Any], why_fixed: Mapping[str, str]) -> list[Values]:
    """Split nested values into the complete values of each phase, with those that it inherits filled in."""
    phases = [{name: value for name, value in values.items() if not is_about_phases(name)}]
    for name in sorted(filter(is_about_phases, values)):
        if not isinstance(values[name], Mapping | None):
            raise InputError(
                f"{name}={format_value(values[name])} cannot be set as a whole; set keys such as phase2.episodes"
            )
        own = nest(values[name] or {})
        for key in own:
            require_phase_key(f"{name}.{key}", why_fixed)
        # phase2.episodes=null, with nothing beside it, is how a grid or a label says that there is no such phase.
        if all(key in BUDGET_KEYS and value is None for key, value in own.items()):
            continue
        if name != (missing := f"phase{len(phases) + 1}"):
            raise InputError(f"{name} has keys, but there is no {missing}; number the phases without a gap")
        if sum(own.get(key) is not None for key in BUDGET_KEYS) != 1:
            raise InputError(f"{name} needs a length of its own: give either {name}.episodes or {name}.moves")
        phases.append(_after(phases[-1], own))
    return phases


def _after(before: Values, own: Values) -> Values:
    """The values of a phase that sets `own`. A new schedule or idea does not take over the old one's settings."""
    values = {**before, **dict.fromkeys(BUDGET_KEYS), **own}
    schedule = own.get("schedule")
    if isinstance(schedule, Mapping) and not schedule.keys() & {"kind", "name"}:
        earlier = before.get("schedule", {})
        values["schedule"] = {**(earlier if isinstance(earlier, Mapping) else {"kind": earlier}), **schedule}
    if _file(values.get("idea")) != _file(before.get("idea")):
        values["params"] = own.get("params", {})
    elif isinstance(own.get("params"), Mapping):
        values["params"] = {**before.get("params", {}), **own["params"]}
    return values


def _file(idea: Any) -> Any:
    try:
        return parsers.path(idea)
    except ValueError:
        return idea
