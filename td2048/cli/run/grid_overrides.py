"""Expanding a command line, and the study that it names, into the overrides of each run of the grid."""

import dataclasses
import itertools
import json
import re
from collections.abc import Sequence
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.types import IntervalSweep, RangeSweep

from td2048.cli.run.overrides import key_of, normalised, parsed, quoted, range_values
from td2048.config.cells import SEARCH_KEYS, cells_of
from td2048.config.ranges import Interval
from td2048.config.schema import format_value
from td2048.config.studies import Study
from td2048.errors import InputError


class _Word(str):
    """A whole KEY=VALUE word, as the value of a key that was typed. The other values have yet to be written so."""


def _axis(word: str, loader: ConfigLoader) -> list[_Word] | Interval:
    """One override for each of the values that a word such as alpha=0.1,0.05 gives. Or the range that it gives."""
    override = parsed(word)
    if not override.is_sweep_override():
        return [_Word(word)]
    if isinstance(span := override.value(), IntervalSweep):
        if span.tags - {"log"}:
            raise InputError(f"{word}: the only tag of a range is log")
        return Interval(span.start, span.end, "log" in span.tags, isinstance(span.start, int))
    if isinstance(span, RangeSweep):
        values = range_values(word, span)
    else:
        values = list(dataclasses.replace(override, config_loader=loader).sweep_string_iterator())
    if not values:
        raise InputError(f"{word} has no values, so there is nothing to run")
    words = [f"{override.get_key_element()}={value}" for value in values]
    return [_Word(normalised(each) if override.key_or_group == "pattern" else each) for each in words]


def _as_override(name: str, value: Any) -> str:
    """A key of a cell, written as on the command line."""
    if isinstance(value, _Word):
        return str(value)
    if name == "pattern" and not isinstance(value, str):
        if not isinstance(value, list):
            raise InputError(f"pattern: {value} must be text. Quote hex tuples, as in '012345'")
        name = "pattern.tuples"
    if name == "pattern.tuples" and re.search(r"[({]", format_value(value)):
        value = format_value(value)
    text = quoted(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return normalised(f"{name}={text}")


def expand(
    words: Sequence[str], study: Study | None, loader: ConfigLoader
) -> tuple[list[list[str]], dict[str, Interval]]:
    """The overrides of each run that the words and the study ask for, and the ranges that were sampled."""
    axes = {key_of(word): _axis(word, loader) for word in words}  # A key typed twice keeps its last values.
    search_keys = {
        name: parsed(axis[0]).value() for name in SEARCH_KEYS if isinstance(axis := axes.get(name), list)
    }
    cells = cells_of(study, axes, axes, search_keys)
    return [list(itertools.starmap(_as_override, cell.items())) for cell in cells.keys], cells.ranges
