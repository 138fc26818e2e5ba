"""Sheets from lines such as "Episode 7/200, Score: 1168": by their labels, or by the form that --line gives."""

import re
import string
from collections import Counter
from collections.abc import Iterator, Sequence

import parse

from td2048.errors import InputError, suggestion
from td2048.foreign.headings import COUNT, SCORE, names_means, role_of
from td2048.foreign.log_curves import LOGGED_TILES, Hints, Lines, without_prefix
from td2048.foreign.sheets import Row, Sheet
from td2048.units import counted

FIELDS = (
    "games",
    "score",
    "mean_score",
    "max_score",
    "top_tile",
    "seed",
    *(f"win_{tile}" for tile in LOGGED_TILES),
)

_LONGEST_LINE = 1000
_MOST_FIELDS = 20
# The size of a window is part of a label, as in "mean of the last 100 games = 2260.2", and so is the tile of a rate.
_IN_LABEL = r"(?:last|past|previous|recent|over)[ _]\d+|\(\d+\)|(?<=[a-z_])\d+(?=\s?[:=])|\d+(?= rate)"
_NUMBER = re.compile(rf"{_IN_LABEL}|((?<![\w.])-?\d+(?:\.\d+)?(?:e[+-]?\d+)?%?|\d+)", re.IGNORECASE)
_OF_A_TEST = re.compile(r"(?<![a-z])(test|eval|valid)", re.IGNORECASE)


def _split(line: str) -> tuple[tuple[str, ...], list[str]]:
    """The texts before, between and after the numbers of a line, and those numbers."""
    line = " ".join(without_prefix(line[:_LONGEST_LINE]).split())
    numbers = [found for found in _NUMBER.finditer(line) if found[1]]
    starts, ends = [0, *(found.end() for found in numbers)], [*(found.start() for found in numbers), None]
    return tuple(line[start:end] for start, end in zip(starts, ends, strict=True)), [
        found[1] for found in numbers
    ]


def _labels(texts: Sequence[str]) -> list[str]:
    """A number's label is the text before it, back to the last mark that parts two fields."""
    return [re.split(r"[,;|/]| - ", text.strip(" ,:=#"))[-1].strip(" :-") for text in texts[:-1]]


def _shape(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(text.lower().replace(" ", "") for text in texts)


def labelled_in(head: Sequence[str], lines: Lines, hints: Hints) -> Sheet | None:
    """The lines of the most common form, or None unless two of the first have a label of scores."""

    def has_score(texts: Sequence[str]) -> bool:
        return any(
            role_of(label) == SCORE or (label and label.lower() == (hints.column or "").lower())
            for label in _labels(texts)
        )

    scored = [texts for texts, _ in map(_split, head) if has_score(texts)]
    if len(scored) < 2 or 2 * len(scored) < sum(
        bool(re.match(r"\W*\d", without_prefix(line))) for line in head
    ):
        return None
    of_training = [texts for texts in scored if not _OF_A_TEST.search(texts[0])] or scored
    ((shape, _),) = Counter(map(_shape, of_training)).most_common(1)
    usual = next(texts for texts in of_training if _shape(texts) == shape)
    sheet = Sheet(_labels(usual), form=_form_of(usual))

    def rows() -> Iterator[Row]:
        others = Counter[str]()
        has_begun = False
        for number, line in lines:
            texts, numbers = _split(line)
            if texts == usual or _shape(texts) == shape:
                has_begun = True
                yield number, numbers
            elif has_score(texts) and _OF_A_TEST.search(texts[0]):
                others["test line"] += 1
            elif has_score(texts) and (has_begun or len(numbers) == len(sheet.headings)):
                raise ValueError(
                    f"line {number}: {line.strip()[:60]!r} has a score, but another form than most lines. Give the "
                    f"form that counts, as in --line {sheet.form!r}. A word in it may be {{player}}, for --by player"
                )
            elif line.strip():
                others["other line"] += 1
                sheet.between = sheet.between or ((number, line) if has_begun else None)
        sheet.left_out += [counted(count, kind) for kind, count in others.items()]

    sheet.rows = rows()
    return sheet


def _form_of(texts: Sequence[str]) -> str:
    """What --line would probably have to say for lines with these texts. Digits may be grouped there."""
    form = ""
    for text, label in zip(texts, _labels(texts), strict=False):
        role = role_of(label) or ""
        names = {COUNT: "games", SCORE: "mean_score" if names_means(label) else "score"}
        name = names.get(role, role if role in FIELDS else "")
        if text != ",":
            form += (
                text.replace("{", "{{").replace("}", "}}") + f"{{{'' if f'{{{name}}}' in form else name}}}"
            )
    return form


def matching_lines(lines: Lines, hints: Hints) -> Sheet:
    """The lines that have the form of --line."""
    form = " ".join(str(hints.line).split())
    parser, names = _parser_of(form, hints.by)
    sheet = Sheet(names)

    def rows() -> Iterator[Row]:
        others = 0
        for number, line in lines:
            text = " ".join(line[:_LONGEST_LINE].split())
            found = parser.search(text)
            if found and (
                _OF_A_TEST.search(form) or not _OF_A_TEST.search(text[: min(found.spans.values())[0]])
            ):
                yield (
                    number,
                    [found[name] + "%" * (f"{{{name}}}%" in form.replace(" ", "")) for name in names],
                )
            else:
                others += bool(text)
        sheet.left_out += [counted(others, "other line")] if others else []

    sheet.rows = rows()
    return sheet


def _parser_of(form: str, by: str | None) -> tuple[parse.Parser, list[str]]:
    try:
        parts = list(string.Formatter().parse(form))
    except ValueError:
        raise InputError(
            f"--line {form!r} has a brace without its partner; write one that is text twice"
        ) from None
    names = [name for _, name, _, _ in parts if name]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"--line has the field {{{name}}} twice")
        if name not in (*FIELDS, by):
            raise InputError(
                f"--line cannot have the field {{{name}}}. {suggestion(name, FIELDS)} {{}} stands for any text."
            )
    if not {"score", "mean_score"} & set(names) or len(parts) > _MOST_FIELDS:
        raise InputError(f"--line needs {{score}} or {{mean_score}}, among at most {_MOST_FIELDS} fields")
    # Where commas part the fields, they cannot also group digits.
    grouped = "" if "},{" in form else r"\d{1,3}(?:,\d{3})+(?:\.\d+)?|"
    no_more = r"(?!\.?\d)" if "},{" in form else r"(?![.,]?\d)"
    number = parse.with_pattern(rf" ?(?<![\d.])-?(?:{grouped}\d+(?:\.\d+)?(?:e[+-]?\d+)?){no_more}")(
        lambda text: text.replace(",", "").strip()
    )
    word = parse.with_pattern(r"[^\s,;]+")(lambda text: text)
    fields: dict[str | None, str] = {None: "", "": "{}"}
    fields |= {name: f"{{{name}:{'Word' if name in (by, 'seed') else 'Number'}}}" for name in names}
    typed = "".join(text.replace("{", "{{").replace("}", "}}") + fields[name] for text, name, _, _ in parts)
    return parse.compile(typed, {"Number": number, "Word": word}), names
