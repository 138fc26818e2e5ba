"""Hydra overrides: checking what was typed, and expanding it into a grid."""

import functools
import itertools
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from td2048.config.keys import all_keys
from td2048.config.studies import Study
from td2048.errors import InputError, suggestion
from td2048.sweeping.plan import MAX_RUNS, require_within_limit

_BUDGETS = {"episodes", "moves"}


@functools.cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


@functools.lru_cache(maxsize=4096)
def parsed(word: str) -> Override:
    try:
        return _parser().parse_overrides([word])[0]
    except HydraException as error:
        reason = str(error).splitlines()[0] if "=" in word else "it has no value"
        raise InputError(f"{word[:80]} is not a valid KEY=VALUE: {reason}") from None


def key_of(word: str) -> str:
    return parsed(word).key_or_group


def quoted(text: str) -> str:
    return "'" + text.replace("'", "\\'") + "'"


def tidy(word: str) -> str:
    """Check a key, and quote the values that are plain text, such as a path with a space or an accent."""
    name, equals, value = word.partition("=")
    bare = name.lstrip("+~")
    if bare.startswith(("hydra.", "hydra/")):
        return word
    if bare not in (known := [*all_keys(), "eval", "ray"]):
        raise InputError(f"{bare} is not a key. {suggestion(bare, known, False)}")
    if name.startswith("~"):
        raise InputError(f"{word}: a key cannot be removed; leave it out to get its default")
    if bare in ("out", "init", "sweeps", "baseline") and value and value[0] not in "'\"":
        parts = [value] if bare == "baseline" else value.split(",")
        value = ",".join(part if part == "null" else quoted(part) for part in parts)
    return str(parsed(bare + equals + value).input_line)


def _axis(word: str) -> list[str]:
    override = parsed(word)
    if not override.is_sweep_override():
        return [word]
    if not override.is_discrete_sweep():
        raise InputError(f"{word} needs a sweeper that samples, such as hydra/sweeper=optuna")
    values = list(itertools.islice(override.sweep_string_iterator(), MAX_RUNS + 1))
    require_within_limit(len(values), exact=False)
    if not values:
        raise InputError(f"{word} has no values, so there is nothing to run")
    return [f"{override.get_key_element()}={value}" for value in values]


def _as_overrides(settings: dict[str, Any]) -> list[str]:
    return [
        tidy(f"{name}={json.dumps(value, ensure_ascii=False, default=str)}")
        for name, value in settings.items()
    ]


def study_cells(study: Study, replaced: Iterable[str] = ()) -> list[list[str]]:
    """The overrides of each of a study's runs, without the keys that the command line sets."""
    require_within_limit(study.size)
    names = set(replaced)
    names |= _BUDGETS if names & _BUDGETS else set()
    cells = (
        _as_overrides({name: v for name, v in cell.items() if not {name, name.partition(".")[0]} & names})
        for cell in study.cells()
    )
    return [list(cell) for cell in dict.fromkeys(map(tuple, cells))]


def expand(words: Sequence[str], study: Study | None) -> list[list[str]]:
    axes = {key_of(word): _axis(word) for word in words}  # A key typed twice keeps its last values.
    cells = study_cells(study, axes) if study else [[]]
    require_within_limit(len(cells) * math.prod(map(len, axes.values())))
    return [[*cell, *point] for cell in cells for point in itertools.product(*axes.values())]
