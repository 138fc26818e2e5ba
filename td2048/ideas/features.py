"""The decorator `td2048.feature`, by which an idea adds a table of its own to the network."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

MAX_SIZE = 2**28


def feature(size: int) -> Callable[[Function], Function]:
    """Mark a function of an idea as a feature: the index into one more table of weights.

    The function takes the board as a flat array of exponents (0 is empty, 11 is 2048). It must return a whole
    number from 0 to `size` - 1. The weight at that index is added to the board's value, and trained with it.

    Args:
        size: The number of weights in the feature's table.

    Returns:
        A decorator, which leaves the function callable as it was.

    Raises:
        ValueError: If `size` is not a whole number from 1 to 2**28.

    Example:
        >>> @td2048.feature(size=17)
        ... def empty_cells(board):
        ...     return (board == 0).sum()
        >>> empty_cells.feature_size
        17
    """
    if not hasattr(size, "__index__") or not 1 <= size <= MAX_SIZE:
        raise ValueError(f"a feature needs its size, from 1 to {MAX_SIZE:,}: @td2048.feature(size=17)")

    def mark(function: Function) -> Function:
        function.feature_size = int(size)  # type: ignore[attr-defined]
        return function

    return mark
