"""The limits on what one command may ask for. Each is checked before the work that it limits."""

from td2048.errors import InputError

MAX_RUNS = 20_000
MAX_INTERPOLATIONS = 20  # Each may stand for several others, so that a few dozen can stand for billions.
MAX_LETTERS = 10_000  # Of one value. Hydra takes seconds to parse more.


def require_within_limit(count: int, exact: bool = True) -> None:
    """Raise InputError if a grid has too many runs. Without `exact`, it has at least `count`."""
    if count > MAX_RUNS:
        amount = f"{count:,}" if exact else f"more than {MAX_RUNS:,}"
        raise InputError(
            f"the grid has {amount} runs, but the limit is {MAX_RUNS:,}; split it into several sweeps"
        )


def require_few_interpolations(keys: str) -> None:
    """Raise InputError if a command, a config file or a run's keys have too many of Hydra's ${...}."""
    if (count := keys.count("${")) > MAX_INTERPOLATIONS:
        raise InputError(
            f"the keys have {count:,} interpolations such as ${{alpha}}, but the limit is "
            f"{MAX_INTERPOLATIONS}; write the values out"
        )
