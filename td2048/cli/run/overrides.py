"""Overrides, which is Hydra's name for the KEY=VALUE words of a command line: parsing them, and checking their keys."""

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
from hydra.core.override_parser.types import (
    ChoiceSweep,
    IntervalSweep,
    Override,
    Quote,
    QuotedString,
    RangeSweep,
)
from hydra.errors import HydraException

from td2048.config.key_names import require_key, split_key
from td2048.config.limits import MAX_LETTERS, MAX_RUNS, require_within_limit
from td2048.config.ranges import ValueRange
from td2048.config.yaml_reader import MAX_DEPTH
from td2048.engine.network.layout import MAX_TUPLES
from td2048.errors import InputError

_TEXT_KEYS = (
    "out",
    "name",
    "init",
    "idea",
    "eval.idea",
    "sweeps",
    "recipe",
    "baseline",
    "tune",
    "pattern",
    "pattern.name",
)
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
    values = range_values(f"range({value.start},{value.stop},{value.step})", value)
    return ChoiceSweep(list=values, tags=value.tags)


@functools.lru_cache(maxsize=4096)
def parsed(word: str) -> Override:
    """One word as Hydra's parser reads it."""
    if max(itertools.accumulate(map(_change_of_depth, word)), default=0) > MAX_DEPTH:
        raise InputError(f"{word[:40]}... is nested more than {MAX_DEPTH} deep")
    try:
        override = _parser().parse_overrides([word])[0]
    except HydraException as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        reason = str(error).splitlines()[0] if "=" in word else "it has no value"
        raise InputError(f"{word[:80]} is not a valid KEY=VALUE: {reason}") from None
    if isinstance(span := override.value(), RangeSweep):
        range_values(word, span)  # Refuses one that is endless or too long.
    return override


def range_values(word: str, span: RangeSweep) -> list[Any]:
    """The values of a range. They are computed in decimal, so that rounding never lets its stop in."""
    start, stop, step = (Decimal(str(bound)) for bound in (span.start, span.stop, span.step))
    if not step or not all(bound.is_finite() for bound in (start, stop, step)):
        raise InputError(f"{word} never ends: a range needs finite bounds and a step other than 0")
    kind = int if all(isinstance(bound, int) for bound in (span.start, span.stop, span.step)) else float
    values = [kind(start + n * step) for n in range(min(math.ceil((stop - start) / step), MAX_RUNS + 1))]
    require_within_limit(len(values), exact=False)
    return random.sample(values, len(values)) if span.shuffle else values


def key_of(word: str) -> str:
    """The key that a word sets."""
    return parsed(word).key_or_group


def quoted(text: str) -> str:
    """Text in quotes, as Hydra's grammar wants it."""
    return QuotedString(text, Quote.single).with_quotes()


def _alternatives(value: str) -> list[str]:
    """Split a value at those commas that are outside all brackets and quotes."""
    parts = [""]
    depth = 0
    open_quote = ""
    for sign in re.findall(r"\\[\\'\"]|.", value, re.DOTALL):  # A quote after a backslash ends nothing.
        if open_quote:
            open_quote = "" if sign == open_quote else open_quote
        elif sign in ("'", '"') and (depth or not parts[-1]):
            open_quote = sign
        else:
            depth += _change_of_depth(sign)
        if sign == "," and not depth and not open_quote:
            parts.append("")
        else:
            parts[-1] += sign
    return parts


def _as_text(name: str, value: str) -> str:
    """Quote what Hydra's grammar would refuse or change, such as a path with an accent, or the hex 1234e5."""
    if not value or value == "null" or value[0] in "'\"" or _SWEEP_FUNCTION.match(value):
        return value
    is_text = split_key(name)[1] in _TEXT_KEYS or not value.isascii() or value.endswith("\\")
    return (
        quoted(value)
        if is_text or (name == "pattern.tuples" and re.search(r"[({#/\n]|^\w", value))
        else value
    )


def normalised(word: str) -> str:
    """Check a word's key, and rewrite its values so that Hydra takes them as they were meant."""
    name, equals, value = word.partition("=")
    bare = name.lstrip("+~")
    if bare.startswith(("hydra.", "hydra/")):
        return word
    require_key(bare)
    if name.startswith("~"):
        raise InputError(f"{word}: a key cannot be removed; leave it out to get its default")
    phase, key = split_key(bare)
    if key in ("params", "eval.params"):
        raise InputError(f"{word}: set each by its name, such as {key}.bonus=10")
    parts = [value] if bare in ("baseline", "tune") else _alternatives(value)
    if (longest := max(map(len, parts))) > MAX_LETTERS:
        advice = f", and a network may have {MAX_TUPLES} tuples" if key.startswith("pattern") else ""
        raise InputError(
            f"{bare} has a value of {longest:,} letters, but the limit is {MAX_LETTERS:,}{advice}"
        )
    require_within_limit(len(parts))
    # Hydra has presets only for the first phase. For a later one, the name of a schedule is a plain value.
    start = (f"{bare}.kind" if phase > 1 and key == "schedule" else bare) + equals
    if phase > 1 or key.startswith(("params.", "eval.params.")):
        start = f"++{start}"  # Tells Hydra that this key need not exist in the defaults.
    return str(parsed(start + ",".join(_as_text(bare, part) for part in parts)).input_line)


def _change_of_depth(sign: str) -> int:
    if sign in "[({":
        return 1
    return -1 if sign in "])}" else 0


def _values(word: str, loader: ConfigLoader | None) -> list[Any] | ValueRange:
    """The values that a word such as alpha=0.1,0.05 gives, or its range."""
    override = parsed(word)
    if not override.is_sweep_override():
        return [override.value()]
    if isinstance(span := override.value(), IntervalSweep):
        if span.tags - {"log"}:
            raise InputError(f"{word}: the only tag of a range is log")
        return ValueRange(span.start, span.end, "log" in span.tags, isinstance(span.start, int))
    if isinstance(span, RangeSweep):
        values = range_values(word, span)
    else:
        texts = dataclasses.replace(override, config_loader=loader).sweep_string_iterator()
        values = [parsed(normalised(f"{key_of(word)}={text}")).value() for text in texts]
    if not values:
        raise InputError(f"{word} has no values, so there is nothing to run")
    return values


def axes_of(words: Iterable[str], loader: ConfigLoader | None = None) -> dict[str, list[Any] | ValueRange]:
    """The values of each of our keys among some words. A key that is typed twice keeps its last values."""
    return {key_of(word): _values(word, loader) for word in words if not key_of(word).startswith("hydra")}


def as_word(name: str, value: Any) -> str:
    """A key with its value, as Hydra is to get it."""
    if name == "pattern" and not isinstance(value, str):
        name = "pattern.tuples"
    text = quoted(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return normalised(f"{name}={text}")


def patterns_in(words: Iterable[str]) -> set[str]:
    """Every value that normalised words give for `pattern`, apart from those that a glob finds."""
    patterns = set()
    for value in (parsed(word).value() for word in words if key_of(word) == "pattern"):
        for each in value.list if isinstance(value, ChoiceSweep) else [value]:
            if isinstance(each, str | QuotedString):
                patterns.add(each.text if isinstance(each, QuotedString) else each)
    return patterns


def surprises(typed: Sequence[str]) -> Iterator[str]:
    """A note on each word that is allowed, but may not do what it seems to."""
    by_key: dict[str, list[str]] = {}
    for word in typed:
        by_key.setdefault(word.partition("=")[0].lstrip("+"), []).append(word)
    for name, words in by_key.items():
        if len(words) > 1:
            yield f"note: {name} is given {len(words)} times; using the last, {words[-1]}"
        if name == "pattern.tuples" and words[-1].startswith("+"):
            yield f"note: {words[-1]} replaces the preset's tuples; to add to them, write pattern=default+0156a"
