"""Expanding a command line, and the study that it names, into the overrides of each run of the grid."""

import dataclasses
import itertools
import json
import math
import re
from collections.abc import Collection, Sequence
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.types import RangeSweep

from td2048.cli.run.overrides import key_of, normalised, parsed, quoted, range_values
from td2048.config.limits import require_within_limit
from td2048.config.schema import format_value
from td2048.config.studies import Study
from td2048.errors import InputError


def _axis(word: str, loader: ConfigLoader) -> list[str]:
    """One override for each of the values that a word such as alpha=0.1,0.05 gives."""
    override = parsed(word)
    if not override.is_sweep_override():
        return [word]
    if not override.is_discrete_sweep():
        raise InputError(f"{word} needs a sweeper that samples, such as hydra/sweeper=optuna")
    if isinstance(span := override.value(), RangeSweep):
        values = range_values(word, span)
    else:
        values = list(dataclasses.replace(override, config_loader=loader).sweep_string_iterator())
    if not values:
        raise InputError(f"{word} has no values, so there is nothing to run")
    words = [f"{override.get_key_element()}={value}" for value in values]
    return list(map(normalised, words)) if override.key_or_group == "pattern" else words


def _as_override(name: str, value: Any) -> str:
    """A key of a study, written as on the command line."""
    if name == "pattern" and not isinstance(value, str):
        if not isinstance(value, list):
            raise InputError(f"pattern: {value} must be text. Quote hex tuples, as in '012345'")
        name = "pattern.tuples"
    if name == "pattern.tuples" and re.search(r"[({]", format_value(value)):
        value = format_value(value)
    text = quoted(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return normalised(f"{name}={text}")


def study_cells(study: Study, typed_keys: Collection[str] = ()) -> list[list[str]]:
    """The overrides of each of a study's runs, without the keys that the command line sets."""
    return [list(itertools.starmap(_as_override, cell.items())) for cell in study.cells(typed_keys)]


def expand(words: Sequence[str], study: Study | None, loader: ConfigLoader) -> list[list[str]]:
    """The overrides of each run: every cell of the study, with every combination of the typed values."""
    axes = {key_of(word): _axis(word, loader) for word in words}  # A key typed twice keeps its last values.
    cells = study_cells(study, axes) if study else [[]]
    require_within_limit(len(cells) * math.prod(map(len, axes.values())))
    return [[*cell, *point] for cell in cells for point in itertools.product(*axes.values())]
