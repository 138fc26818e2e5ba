"""Ranges of numbers, from which a search samples the values of a key."""

import dataclasses
import math
from typing import Any

from td2048.config import parsers
from td2048.config.key_names import owner_of, parser_of, split_key
from td2048.config.schema import format_value
from td2048.errors import InputError

_DIGITS = 3  # Of the width of a range. More would make long labels, and no score could tell the values apart.
_MOST_DIGITS = 12  # No key keeps more.


@dataclasses.dataclass(frozen=True)
class ValueRange:
    """The numbers from `low` to `high`. `td2048.interval` makes one, and explains the fields."""

    low: Any
    high: Any
    log: bool = False
    whole: bool = False

    def __repr__(self) -> str:
        flags = "".join(f", {name}=True" for name in ("log", "whole") if getattr(self, name))
        return f"td2048.interval({self.low!r}, {self.high!r}{flags})"

    def checked(self, name: str) -> "ValueRange":
        """The same range with clean numbers, or an InputError if it does not suit the key of this name."""
        given = f"the range of {name}, from {format_value(self.low)} to {format_value(self.high)},"
        is_setting_of_idea = owner_of(split_key(name)[1]) in ("idea", "eval.idea")
        parse = parsers.number() if is_setting_of_idea else parser_of(name)
        if not parse or not parsers.kind_of(parse):
            raise InputError(f"{name} cannot have a range; give it a list of values")
        try:
            low, high = (parse(parsers.number()(end)) for end in (self.low, self.high))
        except ValueError as error:
            raise InputError(f"{given} is not allowed: each value {error}") from None
        if low >= high:
            raise InputError(f"{given} must begin with its smaller end")
        if self.log and low <= 0:
            raise InputError(f"{given} is logarithmic, so it must begin above 0")
        if self.whole or parsers.kind_of(parse) is int:
            if math.ceil(low) >= math.floor(high):
                raise InputError(f"{given} must hold at least two whole numbers")
            return ValueRange(math.ceil(low), math.floor(high), self.log, whole=True)
        clean = ValueRange(low, high, self.log)
        if clean._digits > _MOST_DIGITS:
            raise InputError(f"{given} is too narrow, since values have at most {_MOST_DIGITS} digits")
        return clean

    @property
    def _digits(self) -> int:
        """The significant digits of a value. Those that the two ends share, as 0.998 and 0.9999 do, come on top."""
        shared = math.log10(max(abs(self.low), abs(self.high)) / (self.high - self.low))
        return _DIGITS + max(math.floor(shared), 0)

    def value_at(self, place: float) -> float:
        """The value at a fraction of the way from low to high. It is rounded, and so may lie just outside."""
        # Without a margin, the two ends would come up half as often as the other whole numbers.
        margin = 0.499 if self.whole else 0
        low, high = self.low - margin, self.high + margin
        exact = low * (high / low) ** place if self.log else low + (high - low) * place
        rounded = float(f"{exact:.{self._digits}g}")
        return round(rounded) if self.whole else rounded

    def place_of(self, value: float) -> float:
        """How far a value lies along the range, from 0 to 1."""
        scale = math.log if self.log else float
        return (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))


def interval(low: float | str, high: float | str, *, log: bool = False, whole: bool = False) -> ValueRange:
    """A range of values for a key of `td2048.sweep`, from which `tune` and `trials` sample.

    Args:
        low: The smallest value.
        high: The largest value.
        log: Sample evenly on a logarithmic scale, which suits a learning rate.
        whole: Sample only whole numbers. Only the settings of an idea need this; other keys know their kind.

    Returns:
        The range, which takes the place of a list of values in the grid.

    Example:
        >>> grid = {"alpha": td2048.interval(0.01, 1, log=True), "lam": [0, 0.5]}
        >>> runs = td2048.sweep(grid, tune="alpha,lam", trials=4, pattern="2x4", episodes=90, eval={"games": 20})
    """
    flags = (parsers.checked_argument(*named, parsers.flag) for named in (("log", log), ("whole", whole)))
    return ValueRange(low, high, *flags)
