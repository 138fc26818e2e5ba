"""Parsers, which turn what people type into clean values.

A parser takes any value and returns the clean one. Otherwise it raises ValueError with the end of a
sentence, such as "must be a number". The caller puts the key and the value before that.
"""

import math
import numbers
import os
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, TypeVar

import numpy as np

from td2048.engine.network.tuples import Size
from td2048.engine.structs import MAX_STAGES
from td2048.errors import InputError, suggestion

Parser = Callable[[Any], Any]
SomeParser = TypeVar("SomeParser", bound=Parser)

MAX_SEEDS = 10_000

_SUFFIXES = {"k": 10**3, "m": 10**6, "g": 10**9}


def takes(values: str, kind: type | None = None) -> Callable[[SomeParser], SomeParser]:
    """A decorator that says which values a parser takes, for the manual's table of keys.

    `kind` is int or float if it takes every such number between two limits, so that a search can sample them.
    """

    def describe(parse: SomeParser) -> SomeParser:
        vars(parse).update(values=values, kind=kind)
        return parse

    return describe


def values_of(parse: Parser) -> str:
    """What `takes` has said of a parser."""
    return getattr(parse, "values", "")


def kind_of(parse: Parser) -> type | None:
    """The kind of numbers that `takes` has given for a parser."""
    return getattr(parse, "kind", None)


def _decimal(value: Any) -> Decimal:
    """A number, which may be written as 1e6, 100_000 or 100k."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        raise ValueError("must be a number")
    text = str(value).strip().lower()
    unit = _SUFFIXES.get(text[-1:], 1)
    try:
        parsed = Decimal(text[:-1] if unit > 1 else text)
    except InvalidOperation:
        raise ValueError("must be a number") from None
    if not parsed.is_finite() or parsed.adjusted() > 30:
        raise ValueError("must be a finite number")
    return parsed * unit


def whole(least: int, most: int = 10**15) -> Parser:
    """Make a parser of whole numbers within these limits."""

    @takes(f"{least} or more" if most >= 10**15 else f"{least} to {most:,}", int)
    def parse(value: Any) -> int:
        parsed = _decimal(value)
        if parsed != parsed.to_integral_value():
            raise ValueError("must be a whole number")
        if not least <= parsed <= most:
            raise ValueError(f"must be at least {least}" if parsed < least else f"must be at most {most:,}")
        return int(parsed)

    return parse


def number(least: float = -math.inf, most: float = math.inf) -> Parser:
    """Make a parser of numbers within these limits."""

    @takes(f"{least:g} or more" if most == math.inf else f"{least:g} to {most:g}", float)
    def parse(value: Any) -> float:
        # Rounding to twelve digits turns 0.30000000000000004 into 0.3. Adding 0 turns -0 into 0.
        parsed = float(f"{float(_decimal(value)):.12g}") + 0.0
        if not least <= parsed <= most:
            bounds = f"be between {least:g} and {most:g}" if most < math.inf else "not be negative"
            raise ValueError(f"must {bounds}")
        return parsed

    return parse


def byte_count(value: Any) -> float:
    """Parse a size such as 300MB or 1.5 GB. The units are powers of 1000."""
    if not (found := re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([kmg])b?", str(value).strip().lower())):
        raise ValueError("must be a size in kB, MB or GB, such as 300MB")
    return float(Decimal(found[1]) * _SUFFIXES[found[2]])


def checked_flag(name: str, value: Any, parse: Parser) -> Any:
    """Parse the value of the flag --NAME, or raise an InputError that names the flag."""
    try:
        return parse(value)
    except ValueError as error:
        raise InputError(f"--{name.replace('_', '-')} {value} {error}") from None


def checked_argument(name: str, value: Any, parse: Parser) -> Any:
    """Parse an argument of a Python function, or raise an InputError that names the argument."""
    try:
        return parse(value)
    except ValueError as error:
        raise InputError(f"{name}={value!r} {error}") from None


def choice(*options: str) -> Parser:
    """Make a parser that takes only these words."""

    @takes(", ".join(options))
    def parse(value: Any) -> str:
        if value not in options:
            raise ValueError(f"is not known. {suggestion(str(value), options)}")
        return str(value)

    return parse


def optional(parse: Parser) -> Parser:
    """Make a parser that also takes None."""
    return takes(values_of(parse), kind_of(parse))(lambda value: None if value is None else parse(value))


def list_of(parse: Parser) -> Parser:
    """Make a parser of lists. A single value counts as a list of one."""
    described = takes(f"a list, each {values_of(parse)}")
    return described(lambda value: tuple(map(parse, value if is_list(value) else [value])))


def is_list(value: Any) -> bool:
    """Whether a value is a list, a tuple or an array, but not text."""
    return isinstance(value, Sequence | np.ndarray) and not isinstance(value, str | bytes)


@takes("true, false")
def flag(value: Any) -> bool:
    """Parse true or false."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError("must be true or false")
    return bool(value)


@takes("text")
def text(value: Any) -> str:
    """Parse text that is not empty."""
    if isinstance(value, bool) or not isinstance(value, str | os.PathLike | numbers.Real) or value == "":
        raise ValueError("must be text")
    return str(os.fspath(value) if isinstance(value, os.PathLike) else value)


@takes(f"1 to {MAX_SEEDS:,}, or auto")
def seed_count(value: Any) -> int | str:
    """Parse a number of seeds, or the word auto."""
    if isinstance(value, str) and value == "auto":
        return value
    try:
        return int(whole(1, MAX_SEEDS)(value))
    except ValueError:
        raise ValueError(f"must be auto, or a count of seeds from 1 to {MAX_SEEDS:,}") from None


@takes("keys, separated by commas")
def key_names(value: Any) -> tuple[str, ...]:
    """Parse the names of keys, given as a list or as text such as "alpha,lam"."""
    words = " ".join(map(text, value)) if is_list(value) else text(value)
    return tuple(dict.fromkeys(re.findall(r"[^\s,\[\]]+", words)))


@takes("a name")
def sweep_name(value: Any) -> str:
    """Parse a name that a folder can have on every system."""
    if not re.fullmatch(r"\w([\w .+-]{0,58}[\w+-])?", name := text(value)):
        raise ValueError(
            "must be up to 60 letters, digits, spaces and the signs _ . + -, as in name=ablation-2"
        )
    return name


@takes("a path")
def path(value: Any) -> str:
    """Parse a path, and make it absolute."""
    return os.path.abspath(os.path.expanduser(text(value)))


@takes("a tile, 4 to 32768")
def tile(value: Any) -> int:
    """Parse the value of a tile."""
    parsed: int = whole(0)(value)
    if parsed not in [2**exponent for exponent in range(2, 16)]:
        raise ValueError("must be a tile from 4 to 32768")
    return parsed


@takes("a tile, or a list of tiles")
def threshold(tiles: Any) -> int:
    """Parse some tiles as their sum: [16384, 8192] gives 24576."""
    if is_list(tiles):
        distinct = list(map(tile, tiles))
        if len(set(distinct)) < len(distinct):
            raise ValueError("names a tile twice in one stage; each tile counts only once")
        tiles = sum(distinct)
    total: int = whole(4, 65534)(tiles)
    if total % 4:
        raise ValueError(f"has {total}, which is not a sum of different tiles from 4 up")
    return total


@takes(f"a rising list of up to {MAX_STAGES - 1}")
def stages(value: Any) -> tuple[int, ...]:
    """Parse the thresholds of stages: [16384, [16384, 8192]] gives (16384, 24576)."""
    thresholds: tuple[int, ...] = list_of(threshold)([] if value is None else value)
    if list(thresholds) != sorted(set(thresholds)):
        raise ValueError("must rise from each stage to the next")
    if len(thresholds) >= MAX_STAGES:
        raise ValueError(f"makes more than {MAX_STAGES} stages")
    return thresholds


@takes("ROWSxCOLUMNS, each 2 to 4")
def board(value: Any) -> str:
    """Parse the size of a board, and spell it as in "3x4"."""
    if not (found := re.fullmatch(r"(\d{1,3})(?: ?[x×*] ?(\d{1,3}))?", text(value).strip().lower())):
        raise ValueError("must be ROWSxCOLUMNS, such as 3x3")
    rows, columns = int(found[1]), int(found[2] or found[1])
    if not (2 <= rows <= 4 and 2 <= columns <= 4):
        raise ValueError(
            "is not supported: a board has 2 to 4 rows and 2 to 4 columns, so that it fits 64 bits"
        )
    return f"{rows}x{columns}"


def board_size(name: str) -> Size:
    """The rows and columns of a board whose size has been parsed."""
    return int(name[0]), int(name[2])


def _setting(value: Any) -> bool | int | float | str:
    if isinstance(value, bool | np.bool_ | str):
        return value if isinstance(value, str) else bool(value)
    parsed: float = number()(value)
    return round(value) if parsed.is_integer() and abs(parsed) < 2**53 else parsed


@takes("params.NAME=VALUE")
def settings(value: Any) -> tuple[tuple[str, Any], ...]:
    """Parse the settings of an idea, as (name, value) pairs in the order of their names."""
    if not isinstance(value, Mapping) or not all(str(name).isidentifier() for name in value):
        raise ValueError("must be set by name, such as params.bonus=10")
    return tuple((name, _setting(value[name])) for name in sorted(value) if value[name] is not None)
