"""Picking runs by words such as alpha=0.1,0.05, alpha<0.3 or the name of an arm, as --where and baseline do."""

import functools
import itertools
import operator
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

from td2048.config import parsers
from td2048.config.arms import arms_of
from td2048.config.key_names import KEY_COLUMNS, Keys, content_of, digest_column, is_arm, is_key_column
from td2048.config.patterns import Pattern
from td2048.config.schema import format_value
from td2048.config.typed import as_typed
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError, suggestion
from td2048.paths import portable
from td2048.units import listed

# For each key, values of which a run must have one, and any `_Bound`s.
Conditions = Mapping[str, Sequence[Any]]

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_CONDITION = re.compile(r"([\w.]+)\s*(<=|>=|<|>|=)(.*)", re.DOTALL)


@dataclass(frozen=True)
class _Bound:
    """A condition such as <0.3."""

    sign: str
    number: float

    def holds_for(self, value: Any) -> bool:
        return isinstance(value, int | float) and _COMPARISONS[self.sign](value, self.number)


def parse_conditions(words: Sequence[str], runs: Iterable[Keys] = ()) -> dict[str, list[Any]]:
    """["alpha=0.1,0.05", "mode=state"] gives {"alpha": ["0.1", "0.05"], "mode": ["state"]}.

    The name of an arm of any of the `runs` is a condition too, with or without "arm=" before it.
    """
    columns = {name: column for run in runs for column, name in arms_of(run).items()}
    conditions: dict[str, list[Any]] = {}
    words, arms = _without_arms(words, columns)
    for arm in arms:
        conditions.setdefault(columns[arm], []).append(arm)
    for word in words:
        found = _CONDITION.fullmatch(word)
        if columns and (not found or is_arm(found[1])):
            raise InputError(
                f"{word} is neither of the form KEY=VALUE, nor one of the arms: {listed(list(columns), 12)}"
            )
        if not found:
            raise InputError(f"{word} is not of the form KEY=VALUE, such as alpha=0.1 or 'alpha<0.3'")
        name, sign, values = found.groups()
        if name != "name" and not is_key_column(name):
            raise InputError(f"{name} is not a key. {suggestion(name, [*KEY_COLUMNS, 'name'], False)}")
        if sign != "=":
            conditions.setdefault(name, []).append(_Bound(sign, _number_in(word, values.strip())))
        else:
            conditions.setdefault(name, []).extend([values] if values.startswith("[") else values.split(","))
    return conditions


def _number_in(word: str, text: str) -> float:
    try:
        return float(parsers.number()(text))
    except ValueError:
        raise InputError(f"{word} must end in a number, as alpha<0.3 does") from None


def _without_arms(words: Sequence[str], arms: Collection[str]) -> tuple[list[str], list[str]]:
    """The words that name no arm, and the arms that the others name. A name may have spaces and commas."""
    text, found = "\0".join(words), []
    for name in sorted(arms, key=len, reverse=True):
        # A name such as lam=0.5 is also a condition on a key. It stands for the arm only after "arm=".
        start = r"arm\d?=" if _CONDITION.match(name) else r"(arm\d?=)?"
        spelt = r"[\s\0]+".join(map(re.escape, name.split()))
        text, count = re.subn(rf"(?:^|(?<=\0)|,){start}{spelt}(?:$|[\0,])", "\0", text)
        found += [name] * bool(count)
    return (list(filter(None, text.split("\0"))) if found else list(words)), found


def matches(run: Keys, conditions: Conditions) -> bool:
    """Whether a run meets every condition."""
    run = as_typed(run)

    def meets(name: str, wanted: Sequence[Any]) -> bool:
        values = [each for each in wanted if not isinstance(each, _Bound)]
        is_within = all(each.holds_for(run.get(name)) for each in wanted if isinstance(each, _Bound))
        return is_within and (not values or any(_has(run, name, typed) for typed in values))

    return all(itertools.starmap(meets, conditions.items()))


def _has(run: Keys, name: str, typed: Any) -> bool:
    value = run.get(name)
    if run.get("mode") is None and name != "name":
        return False  # A run whose record cannot be read is known only by its name.
    if name == "code":
        return _is_same(value or "release", typed)
    if digest_column(name) and value and isinstance(typed, str):
        path, _, digest = typed.partition("#")
        if name == "init" and path == run.get("init_name"):
            return bool(run["init_configuration"].startswith(digest))
        has_path = path == PureWindowsPath(value).name or portable(parsers.path(path or ".")) == value
        return has_path and str(content_of(run, name)).startswith(digest)
    if name == "pattern" and value and not _is_same(value, typed):
        return bool(_tuples_of(str(typed)) == content_of(run, name))  # The same tuples under another name.
    return _is_same(value, typed)


def _is_same(value: Any, typed: Any) -> bool:
    """A number matches however it is written, so 100k is 100000."""
    if format_value(value) == format_value(typed):
        return True
    try:
        return not isinstance(value, str) and parsers.number()(value) == parsers.number()(typed)
    except ValueError:
        return False


@functools.lru_cache(maxsize=256)
def _tuples_of(pattern: str) -> str | None:
    try:
        return " ".join(map(name_of, Pattern.parse(pattern).tuples))
    except InputError:
        return None
