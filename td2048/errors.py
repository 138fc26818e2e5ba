"""The errors that users see as one line."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A setting or a file that td2048 cannot use. The message names the cause."""


def suggestion(word: str, known: Iterable[str], list_all: bool = True) -> str:
    """A sentence that points from a mistyped word to the right one."""
    known = list(known)
    if close := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean {close[0]}?"
    return f"Choose from {', '.join(known)}." if list_all else "See --help."


def cause(error: BaseException) -> str:
    """An exception as one line."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f": {error.filename}" if error.filename else "")
    text = " ".join(str(error).split())
    return (
        text
        if isinstance(error, InputError | ArithmeticError | ConnectionError)
        else f"{type(error).__name__}: {text}"
    )
