"""`td2048.feature`."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

MAX_SIZE = 2**28


def feature(size: int) -> Callable[[Function], Function]:
    """Mark a function of an idea as the index into one more table, of `size` weights."""
    if not hasattr(size, "__index__") or not 1 <= size <= MAX_SIZE:
        raise ValueError(f"a feature needs its size, from 1 to {MAX_SIZE:,}: @td2048.feature(size=17)")

    def mark(function: Function) -> Function:
        function.feature_size = int(size)  # type: ignore[attr-defined]
        return function

    return mark
