"""The most runs that one sweep may have."""

from td2048.errors import InputError

MAX_RUNS = 20_000


def require_within_limit(count: int, exact: bool = True) -> None:
    """Raise InputError if a grid has too many runs. Without `exact`, it has at least `count`."""
    if count > MAX_RUNS:
        amount = f"{count:,}" if exact else f"more than {MAX_RUNS:,}"
        raise InputError(
            f"the grid has {amount} runs, but the limit is {MAX_RUNS:,}; split it into several sweeps"
        )
