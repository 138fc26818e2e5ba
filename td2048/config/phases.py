"""The keys phase2.*, phase3.* and so on, which train one network in several phases.

A phase has the keys of the one before it, except those that it sets. `is_handed_on` has the whole rule.
"""

import contextlib
import os
from collections.abc import Collection, Iterator
from typing import Any

from td2048.config import parsers
from td2048.config.key_names import BUDGET_KEYS, Keys, key_in, owner_of, short_key, split_key
from td2048.config.keys import Phase
from td2048.errors import InputError


def is_handed_on(key: str, set_anew: Collection[str] = ()) -> bool:
    """Whether a phase that sets some keys anew takes this one over from the phase before.

    Each phase has a length of its own, and a new schedule or idea does not get the old one's settings.
    """
    return key not in BUDGET_KEYS and owner_of(key) not in set_anew


def keys_of_each_phase(keys: Keys) -> list[dict[str, Any]]:
    """Split the keys of a run, which have not been checked yet, into all the keys that each phase has."""
    own_keys: dict[int, dict[str, Any]] = {1: {}}
    for name, value in keys.items():
        phase, key = split_key(name)
        own_keys.setdefault(phase, {})["schedule" if key == "schedule.kind" else key] = value
    phases = [own_keys.pop(1)]
    for number, own in sorted(own_keys.items()):
        # phase2.episodes=null, with nothing beside it, is how a grid or a label says that there is no such phase.
        if all(key in BUDGET_KEYS and value is None for key, value in own.items()):
            continue
        name, before = f"phase{number}", phases[-1]
        if number != len(phases) + 1:
            raise InputError(
                f"{name} has keys, but there is no phase{len(phases) + 1}; number the phases without a gap"
            )
        if sum(own.get(key) is not None for key in BUDGET_KEYS) != 1:
            raise InputError(f"{name} needs a length of its own: give either {name}.episodes or {name}.moves")
        set_anew = (
            own.keys() - {"idea"} if _file(own.get("idea")) == _file(before.get("idea")) else own.keys()
        )
        inherited = {key: value for key, value in before.items() if is_handed_on(key, set_anew)}
        phases.append({**inherited, "episodes": None, **own})
    return phases


def _file(idea: Any) -> Any:
    return parsers.path(idea) if idea and isinstance(idea, str | os.PathLike) else idea


def changes(before: Phase, phase: Phase) -> dict[str, Any]:
    """The keys that a phase has to set, if it comes after another. It is the inverse of `keys_of_each_phase`."""
    earlier, own = before.flat(), phase.flat()
    set_anew = [short_key(key) for key in own if own[key] != earlier.get(key)]
    inherited = {key: value for key, value in earlier.items() if is_handed_on(short_key(key), set_anew)}
    return {key: value for key, value in own.items() if value != inherited.get(key)}


def has_phase(run: Keys, phase: int) -> bool:
    """Whether a run has a phase with this number."""
    return phase == 1 or run.get(key_in(phase, "alpha")) is not None


def is_inherited(run: Keys, name: str) -> bool:
    """Whether a key of a later phase says nothing new: it is what was handed on, or there is no such phase."""
    phase, key = split_key(name)
    if phase == 1 or not has_phase(run, phase):
        return phase > 1
    return run.get(name) == (run.get(key_in(phase - 1, key)) if is_handed_on(key) else None)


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
