"""Patterns: a network's set of tuples, together with the name that reports and folders give it."""

import contextlib
import dataclasses
import functools
import hashlib
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from td2048.config import parsers, tuple_notation
from td2048.config.parsers import flag, optional
from td2048.config.presets import own_presets, presets
from td2048.config.schema import Section, flatten, format_value, key
from td2048.engine.network.layout import MAX_TUPLES
from td2048.engine.network.tuples import Cells, Ranged, Size, name_of, table_size
from td2048.errors import InputError, suggestion

Values = Mapping[str, Any]

_MOST_MINUSES = 32

# TDL2048+ calls most tuple sets by the name of our preset with "patt" after it. These are its others.
_NAMES_OF_TDL2048: dict[str, Values] = {
    "4x5": {"tuples": "01234 45678 01245 45689"},
    "2x7": {"tuples": "0123456 456789a"},
    "3x7": {"tuples": "0123456 456789a 89abcde"},
    "8x4": {"tuples": "0123 4567 89ab cdef 048c 159d 26ae 37bf", "symmetric": False},
    "9x4": {"tuples": "0145 1256 2367 4589 569a 67ab 89cd 9ade abef", "symmetric": False},
    "4x6/k.matsuzaki": {"tuples": "012456 456789 012345 234569"},
    "5x6/k.matsuzaki": {"tuples": "012456 456789 012345 234569 01259a"},
}


@functools.cache
def _preset_tuples() -> dict[str, tuple[Cells, ...]]:
    return {name: tuple_notation.tuples(values["tuples"]) for name, values in presets("pattern").items()}


def weight_bytes(tuples: Iterable[Cells]) -> int:
    """The memory that one set of tables for these tuples takes."""
    return 4 * sum(map(table_size, tuples))


def _term(word: str, own: Mapping[str, Values]) -> Values:
    """The keys of one part of a sum such as default+0156a: a preset, a name from TDL2048+, or a hex tuple."""
    known = {**presets("pattern"), **own}
    others = {**known, "4x6": known["default"], "17x4": known["szubert_17x4"], **_NAMES_OF_TDL2048}
    plain = word.lower().replace("patt", "")
    usual = re.sub(r"/(khyeh|42-33|41-32|4|4-22|legacy|43|k\.matsuzaki)$", "", plain)
    if found := known.get(word) or others.get(plain) or others.get(usual):
        return found
    if tuple_notation.WRITTEN_TUPLE.fullmatch(word):
        return {"tuples": [word], "symmetric": None}
    if re.fullmatch(r"\dx8", usual):
        raise InputError(
            f"pattern={word} has 8-cell tuples, which need a range of tiles, as in 01234567:2-128"
        )
    raise InputError(f"pattern={word} is not a preset. {suggestion(word, known)}")


def _terms_of(word: str, own: Mapping[str, Values]) -> list[Values]:
    """The parts of a word such as 5x4-0123. A name or a range may have a minus too, so the longest reading counts."""
    for end in sorted(
        [len(word), *(found.start() for found in re.finditer("(?<=.)-(?=.)", word))], reverse=True
    ):
        if not re.fullmatch(r"[0-9a-fA-F]*[:@]\d*-\d*-.*", word[:end]):  # A range has only one minus.
            with contextlib.suppress(InputError):
                first = _term(word[:end], own)
                break
    else:
        first = _term(word, own)  # This raises the error that fits the whole word.
    return [first, *(_terms_of(word[end + 1 :], own) if word[end + 1 :] else [])]


def _tuples_in(term: Values) -> list[Any]:
    tuples = term.get("tuples", [])
    return list(tuples) if parsers.is_list(tuples) else str(tuples).split()


def _taken_from(tuples: list[Any], unwanted: list[Any], written: str) -> list[Any]:
    """Some tuples without others. The order of a tuple's cells does not matter for that."""
    try:
        names, unwanted_names = ([*map(name_of, tuple_notation.tuples(each))] for each in (tuples, unwanted))
    except ValueError as error:
        raise InputError(f"pattern={written} {error}") from None
    cells = [sorted(name) for name in names]
    for name in unwanted_names:
        if sorted(name) not in cells:
            raise InputError(
                f"pattern={written} cannot take away {name}, since it has only {', '.join(names)}"
            )
    kept = [each for each, own in zip(tuples, cells, strict=True) if own not in map(sorted, unwanted_names)]
    if not kept:
        raise InputError(f"pattern={written} leaves no tuples")
    return kept


def _words_in(written: str) -> list[str]:
    """The parts that + joins. Reading their minuses takes long, so their numbers are checked first."""
    words = written.replace("+", " ").split()
    if len(words) > MAX_TUPLES:
        raise InputError(f"pattern has {len(words):,} parts, but the limit is {MAX_TUPLES} tuples")
    if any(word.count("-") > _MOST_MINUSES for word in words):
        raise InputError(
            f"pattern takes more than {_MOST_MINUSES} parts from one preset; list the tuples that stay"
        )
    return words


def expand_pattern(written: str, own: Mapping[str, Values] | None = None) -> dict[str, Any]:
    """The keys that a pattern such as default+0156a, or 5x4-0123, stands for.

    `own` has the presets of the user's --config-dir.
    """
    if re.search(r"[\[({]", written):
        return {"tuples": written}
    words = [_terms_of(word, own or {}) for word in _words_in(written)]
    symmetries = {added.get("symmetric", True) for added, *_ in words} - {None}
    if len(symmetries) > 1:
        raise InputError(
            f"pattern={written} joins a symmetric preset and one that is not; a network is one or the other"
        )
    keys: dict[str, Any] = {"tuples": [], "symmetric": symmetries != {False}}
    for added, *taken_away in words:
        keys["tuples"] += _tuples_in(added)
        for term in taken_away:
            # A label of the remaining tuples would not show what is missing, so it keeps its name.
            keys |= {"tuples": _taken_from(keys["tuples"], _tuples_in(term), written), "name": written}
    return keys


def names_in(written: str) -> list[str]:
    """Each part of a pattern that might be the name of one of the user's presets."""
    words = [] if re.search(r"[\[({]", written) else [word.split("-") for word in _words_in(written)]
    return [
        "-".join(parts[a:b]) for parts in words for a, b in itertools.combinations(range(len(parts) + 1), 2)
    ]


def with_presets(keys: Values, config_dir: Path | None = None) -> dict[str, Any]:
    """The keys of one run, with those of the presets that they name underneath."""
    keys = dict(keys)
    filled = flatten(
        _keys_of_pattern(keys.pop("pattern", "default"), "pattern.tuples" in keys, config_dir), "pattern."
    )
    if isinstance(name := keys.get("schedule"), str) and (
        own := own_presets("schedule", config_dir, [name]).get(name)
    ):
        del keys["schedule"]
        filled |= flatten(own, "schedule.")
    return filled | keys


def _keys_of_pattern(written: Any, has_own_tuples: bool, config_dir: Path | None) -> Values:
    if not isinstance(written, str):
        return {"tuples": written} if parsers.is_list(written) else {"name": written}
    if written in presets("pattern") and not has_own_tuples:
        return {"name": written, **presets("pattern")[written]}
    own = own_presets("pattern", config_dir, names_in(written))
    if written in own:
        return {"name": written, "tuples": []} | own[written]
    if has_own_tuples:
        return {"name": written}
    return {"name": None} | expand_pattern(written, own)


def pattern_label(tuples: Sequence[Cells]) -> str:
    """Tuples as they can be typed: 0123+4567, or default+14569 for a preset with more tuples."""
    known = _preset_tuples()
    starts = [(len(cells), name) for name, cells in known.items() if tuple(tuples[: len(cells)]) == cells]
    count, name = max(starts, default=(0, ""))
    parts = [name] if name else []
    return "+".join(parts + [name_of(cells) for cells in tuples[count:]])


def short_name(tuples: Sequence[Cells]) -> str:
    """The `pattern_label`, or a hash of it if it is too long for a folder's name."""
    label = pattern_label(tuples)
    return label if len(label) <= 30 else f"custom_{hashlib.sha256(label.encode()).hexdigest()[:6]}"


def _fits(tuples: Iterable[Cells], board: Size) -> bool:
    return all(cell < math.prod(board) for cells in tuples for cell in cells)


@dataclasses.dataclass(frozen=True)
class Pattern(Section):
    """The keys pattern.*."""

    name: str = key(
        None,
        optional(parsers.text),
        "What reports call these tuples. With null, it is the name of the preset.",
    )
    tuples: tuple[Cells, ...] = key(
        (),
        tuple_notation.tuples,
        "Your own tuples, as cells, [[0,1,2,3],[4,5,6,7]], or as quoted hex, ['0123','4567'].",
    )
    symmetric: bool = key(True, flag, "Read each tuple in all rotations and reflections of the board.")

    @classmethod
    def parse(cls, values: Any, prefix: str = "pattern.", board: Size = (4, 4)) -> Self:
        """Check a pattern, which is given as a name, as a list of tuples, or by its keys."""
        if isinstance(values, cls):
            return values
        if not isinstance(values, Mapping):
            values = {"tuples": values} if parsers.is_list(values) else {"name": values}
        if "tuples" not in values:
            if not isinstance(name := values.get("name", "default"), str):
                raise InputError(
                    f"pattern={format_value(name)} must be text. Quote hex tuples, as in '012345'"
                )
            expanded = expand_pattern(name)
            values = {
                **expanded,
                **values,
                "name": name if name in presets("pattern") else expanded.get("name"),
            }
        try:
            values = {**values, "tuples": tuple_notation.as_cell_lists(values["tuples"], board)}
        except ValueError as error:
            raise InputError(f"{prefix}tuples={format_value(values['tuples'])[:80]} {error}") from None
        pattern = super().parse(values, prefix)
        # A preset's name must never label other tuples.
        if not pattern.name or _preset_tuples().get(pattern.name, pattern.tuples) != pattern.tuples:
            pattern = dataclasses.replace(pattern, name=short_name(pattern.tuples))
        if not _fits(pattern.tuples, board):
            size = f"{board[0]}x{board[1]}"
            fitting = [name for name, tuples in _preset_tuples().items() if _fits(tuples, board)]
            fitting.sort(key=lambda name: not name.startswith(f"{size}_"))
            choices = f"Choose from {', '.join(fitting)}, or give" if fitting else "No preset does; give"
            raise InputError(
                f"pattern={pattern.name} does not fit board={size}, whose cells are 0 to {math.prod(board) - 1}. "
                f"{choices} tuples, such as pattern=0123"
            )
        return pattern

    def flat(self, prefix: str = "") -> dict[str, Any]:
        """Each value under its dotted name, with ranged tuples as text."""
        written = tuple(str(cells) if isinstance(cells, Ranged) else cells for cells in self.tuples)
        return super().flat(prefix) | {f"{prefix}tuples": written}
