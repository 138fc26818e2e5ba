"""What a run's row of `load_runs` says of its keys: which of them act."""

from typing import Any

from td2048.config.key_names import BUDGET_KEYS, Keys, key_in, owner_of, split_key
from td2048.config.keys import Phase
from td2048.config.phases import has_phase
from td2048.config.run import Run

DEFAULTS = Run((Phase(),)).keys


def acts(run: Keys, name: str) -> bool:
    """Whether a key has an effect on a run. Its declaration in keys.py says when it has."""
    phase, key = split_key(name)
    if not has_phase(run, phase):
        return key in BUDGET_KEYS  # Without a length there is no such phase.
    if owner_of(key):  # These are null where the idea or the schedule lacks them.
        return run.get(name) is not None

    def value_of(other: str) -> Any:
        value = run.get(key_in(phase, other))
        return DEFAULTS[other] if value is None else value

    return Phase.acts_beside(key, value_of)


def may_be_idle(name: str) -> bool:
    """Whether a key has no effect on some runs."""
    phase, key = split_key(name)
    is_conditional = key in Phase.conditions() or owner_of(key) is not None
    return is_conditional or (phase > 1 and key not in BUDGET_KEYS and DEFAULTS[key] is not None)
