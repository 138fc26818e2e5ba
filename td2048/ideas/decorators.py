"""The decorators `td2048.feature` and `td2048.edit`, which give a function of an idea its part, whatever its name."""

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


def edit(every: Any = None) -> Any:
    """Mark a function of an idea as an edit, which may change all weights between two games.

    The function is plain Python, and takes `(tables, memory, progress)`. `tables` is a list of float32 arrays that
    it may change in place, as `Network.tables` gives them. `memory` is a dict that it may fill with numbers, arrays
    and lists of those, and that checkpoints keep. `progress` runs from 0 to 1 during the phase.

    Args:
        every: Call it after every so many games of its phase. It is always called at the phase's end.

    Returns:
        A decorator, which leaves the function callable as it was.

    Raises:
        ValueError: If `every` is not a whole number from 1 up.

    Example:
        >>> @td2048.edit(every=100)
        ... def shrink(tables, memory, progress):
        ...     for table in tables:
        ...         table *= 0.99
        >>> shrink.edit_every
        100
    """
    if callable(every):  # It was written without brackets.
        return edit()(every)
    if every is not None and (not hasattr(every, "__index__") or isinstance(every, bool) or every < 1):
        raise ValueError("every must be a whole number of games, from 1 up: @td2048.edit(every=100)")

    def mark(function: Function) -> Function:
        function.edit_every = every and int(every)  # type: ignore[attr-defined]
        return function

    return mark
