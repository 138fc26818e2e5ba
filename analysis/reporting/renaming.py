"""Giving configurations the names that a paper uses for them, as `td2048 report --label` asks."""

import contextlib
import itertools
import re
from collections.abc import Mapping, Sequence

from td2048.analysis.comparing.trials import sampled_values
from td2048.config.conditions import parse_conditions
from td2048.config.labels import label
from td2048.deciding.configurations import Grid, label_of
from td2048.errors import InputError


class Renaming:
    """Replaces KEY=VALUE words in a label by the user's names for them, and shortens the numbers of sweepers.

    Args:
        names: A name for each label or part of one, such as {"idea=null": "Plain TD"}.
        grids: The configurations of each board. Words that are in none of their labels are refused.
    """

    def __init__(self, names: Mapping[str, str], grids: Sequence[Grid]) -> None:
        labels = [label_of(own) for grid in grids for own in grid.configurations]
        self._names = {word: short for grid in grids for word, short in _shorter_words(grid).items()}
        for typed, name in names.items():
            words = " ".join(_as_in_labels(word, grids) for word in str(typed).split())
            if not any(f" {words} " in f" {each} " for each in labels):
                examples = "; ".join(labels[:5])
                raise InputError(
                    f"cannot rename {typed}, because no configuration's label has it: {examples}"
                )
            self._names[words] = str(name)
        longest_first = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True)))
        # Only whole words match, so alpha=0.1 is not found in alpha=0.15.
        self._pattern = re.compile(rf"(?<!\S)(?:{longest_first})(?=,?(?:\s|$))")

    def __call__(self, text: str) -> str:
        return self._pattern.sub(lambda found: self._names[found[0]], text) if self._names else text


def _shorter_words(grid: Grid) -> dict[str, str]:
    """Each word such as alpha=0.123456789012 with three digits, or as many more as keep its key's values apart."""
    words: dict[str, str] = {}
    for key, values in sampled_values(grid).items():
        digits = next(
            n for n in itertools.count(3) if len({f"{value:.{n}g}" for value in values}) == len(values)
        )
        words |= {label([(key, value)]): label([(key, float(f"{value:.{digits}g}"))]) for value in values}
    return words


def _as_in_labels(word: str, grids: Sequence[Grid]) -> str:
    """A word as labels spell it. They have episodes=30000 for episodes=30k, and one name for each set of tuples."""
    with contextlib.suppress(InputError):  # It may be the name of a log.
        conditions = parse_conditions([word])
        spellings = {
            label([key])
            for grid in grids
            for own in grid.matching(conditions)
            for key in own.keys
            if key[0] in conditions
        }
        if len(spellings) == 1:
            return spellings.pop()
    return word
