"""Hydra overrides: checking what was typed, and expanding it into a grid."""

import dataclasses
import functools
import itertools
import json
import math
import random
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, Override, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException

from td2048.config.keys import all_keys
from td2048.config.schema import spelled
from td2048.config.studies import Study
from td2048.config.yaml_reader import MAX_DEPTH
from td2048.errors import InputError, suggestion
from td2048.sweeping.plan import MAX_RUNS, require_within_limit

_BUDGETS = {"episodes", "moves"}
_TEXT_KEYS = ("out", "init", "idea", "sweeps", "baseline", "pattern", "pattern.name")
_SWEEP_FUNCTION = re.compile(r"(choice|glob|sort|shuffle|tag)\(.*\)$")


@functools.cache
def _parser() -> OverridesParser:
    functions = create_functions()
    hydras_sort = functions.functions["sort"]

    def sort(*arguments: Any, **keywords: Any) -> Any:
        """Hydra sorts a range by moving its bounds, which gives other values unless the step divides it."""
        return hydras_sort(
            *map(_listed, arguments), **{name: _listed(each) for name, each in keywords.items()}
        )

    functions.functions["sort"] = sort
    return OverridesParser(functions)


def _listed(value: Any) -> Any:
    """A range as the choice among its values; anything else as it is."""
    if not isinstance(value, RangeSweep):
        return value
    values = _range(f"range({value.start},{value.stop},{value.step})", value)
    return ChoiceSweep(list=values, tags=value.tags)


@functools.lru_cache(maxsize=4096)
def parsed(word: str) -> Override:
    if max(itertools.accumulate((sign in "[({") - (sign in "])}") for sign in word), default=0) > MAX_DEPTH:
        raise InputError(f"{word[:40]}... is nested more than {MAX_DEPTH} deep")
    try:
        override = _parser().parse_overrides([word])[0]
    except HydraException as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        reason = str(error).splitlines()[0] if "=" in word else "it has no value"
        raise InputError(f"{word[:80]} is not a valid KEY=VALUE: {reason}") from None
    if isinstance(span := override.value(), RangeSweep):
        _range(word, span)  # Refuses one that is endless or too long.
    return override


def _range(word: str, span: RangeSweep) -> list[Any]:
    """Its values, computed in decimal so that rounding never lets the stop in."""
    start, stop, step = (Decimal(str(bound)) for bound in (span.start, span.stop, span.step))
    if not step or not all(bound.is_finite() for bound in (start, stop, step)):
        raise InputError(f"{word} never ends: a range needs finite bounds and a step other than 0")
    kind = int if all(isinstance(bound, int) for bound in (span.start, span.stop, span.step)) else float
    values = [kind(start + n * step) for n in range(min(math.ceil((stop - start) / step), MAX_RUNS + 1))]
    require_within_limit(len(values), exact=False)
    return random.sample(values, len(values)) if span.shuffle else values


def key_of(word: str) -> str:
    return parsed(word).key_or_group


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _alternatives(value: str) -> list[str]:
    """Split at the commas that are in no brackets or quotes."""
    parts, depth, quote = [""], 0, ""
    for sign in value:
        if quote:
            quote = "" if sign == quote else quote
        elif sign in "'\"" and (depth or not parts[-1]):
            quote = sign
        else:
            depth += (sign in "[({") - (sign in "])}")
        if sign == "," and not depth and not quote:
            parts.append("")
        else:
            parts[-1] += sign
    return parts


def _as_text(name: str, value: str) -> str:
    """Quote what Hydra's grammar would refuse or change, such as a path with an accent, or the hex 1234e5."""
    if not value or value == "null" or value[0] in "'\"" or _SWEEP_FUNCTION.match(value):
        return value
    is_text = name in _TEXT_KEYS or not value.isascii() or value.endswith("\\")
    return quoted(value) if is_text or (name == "pattern.tuples" and re.search(r"[({]|^\w", value)) else value


def require_key(name: str) -> None:
    known = [*all_keys(), "eval", "ray"]
    if name not in known and not re.fullmatch(r"params\.\w+", name):
        raise InputError(f"{name} is not a key. {suggestion(name, known, False)}")


def tidy(word: str) -> str:
    """Check a key, and write its values so that Hydra takes them as they were meant."""
    name, equals, value = word.partition("=")
    bare = name.lstrip("+~")
    if bare.startswith(("hydra.", "hydra/")):
        return word
    require_key(bare)
    if name.startswith("~"):
        raise InputError(f"{word}: a key cannot be removed; leave it out to get its default")
    if bare == "params":
        raise InputError(f"{word}: set each by its name, such as params.bonus=10")
    parts = [value] if bare == "baseline" else _alternatives(value)
    start = "++" * bare.startswith("params.") + bare + equals
    return str(parsed(start + ",".join(_as_text(bare, part) for part in parts)).input_line)


def patterns_in(words: Iterable[str]) -> set[str]:
    """Every value of `pattern` among tidy words, apart from those that a glob finds."""
    values = [parsed(word).value() for word in words if key_of(word) == "pattern"]
    listed = [
        each for value in values for each in (value.list if isinstance(value, ChoiceSweep) else [value])
    ]
    return {
        each.text if isinstance(each, QuotedString) else each
        for each in listed
        if isinstance(each, str | QuotedString)
    }


def typed_keys(typed: Sequence[str]) -> set[str]:
    """The keys that were given a value other than null."""
    return {word.partition("=")[0].lstrip("+") for word in typed if not word.endswith("=null")}


def surprises(typed: Sequence[str]) -> Iterator[str]:
    """What was typed in a way that works, but may not do what it reads like."""
    by_key: dict[str, list[str]] = {}
    for word in typed:
        by_key.setdefault(word.partition("=")[0].lstrip("+"), []).append(word)
    for name, words in by_key.items():
        if len(words) > 1:
            yield f"{name} is given {len(words)} times; using the last, {words[-1]}"
        if name == "pattern.tuples" and words[-1].startswith("+"):
            yield f"{words[-1]} replaces the preset's tuples; to add to them, write pattern=default+0156a"


def _axis(word: str, loader: ConfigLoader) -> list[str]:
    override = parsed(word)
    if not override.is_sweep_override():
        return [word]
    if not override.is_discrete_sweep():
        raise InputError(f"{word} needs a sweeper that samples, such as hydra/sweeper=optuna")
    if isinstance(span := override.value(), RangeSweep):
        values = _range(word, span)
    else:
        values = list(dataclasses.replace(override, config_loader=loader).sweep_string_iterator())
    if not values:
        raise InputError(f"{word} has no values, so there is nothing to run")
    words = [f"{override.get_key_element()}={value}" for value in values]
    return list(map(tidy, words)) if override.key_or_group == "pattern" else words


def _as_override(name: str, value: Any) -> str:
    if name == "pattern" and not isinstance(value, str):
        if not isinstance(value, list):
            raise InputError(f"pattern: {value} must be text. Quote hex tuples, as in '012345'")
        name = "pattern.tuples"
    if name == "pattern.tuples" and re.search(r"[({]", spelled(value)):
        value = spelled(value)
    return tidy(
        f"{name}={quoted(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)}"
    )


def study_cells(study: Study, replaced: Iterable[str] = ()) -> list[list[str]]:
    """The overrides of each of a study's runs, without the keys that the command line sets."""
    require_within_limit(study.size)
    names = set(replaced)
    names |= _BUDGETS if names & _BUDGETS else set()
    cells = (
        [_as_override(name, v) for name, v in cell.items() if not {name, name.partition(".")[0]} & names]
        for cell in study.cells()
    )
    return [list(cell) for cell in dict.fromkeys(map(tuple, cells))]


def expand(words: Sequence[str], study: Study | None, loader: ConfigLoader) -> list[list[str]]:
    axes = {key_of(word): _axis(word, loader) for word in words}  # A key typed twice keeps its last values.
    cells = study_cells(study, axes) if study else [[]]
    require_within_limit(len(cells) * math.prod(map(len, axes.values())))
    return [[*cell, *point] for cell in cells for point in itertools.product(*axes.values())]
