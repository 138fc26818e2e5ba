"""Giving configurations the names that a paper uses for them, as `td2048 report --label` asks."""

import re
from collections.abc import Collection, Mapping

from td2048.errors import InputError


class Renaming:
    """Replaces KEY=VALUE words in a label by the user's names for them.

    Args:
        names: A name for each label or part of one, such as {"idea=null": "Plain TD"}.
    """

    def __init__(self, names: Mapping[str, str] | None = None) -> None:
        self._names = {" ".join(str(words).split()): str(name) for words, name in (names or {}).items()}
        longest_first = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True)))
        # Only whole words match, so alpha=0.1 is not found in alpha=0.15.
        self._pattern = re.compile(rf"(?<!\S)(?:{longest_first})(?=,?(?:\s|$))")

    def __call__(self, text: str) -> str:
        return self._pattern.sub(lambda found: self._names[found[0]], text) if self._names else text

    def require_used(self, labels: Collection[str]) -> None:
        """Raise InputError if any of the words to rename are in none of the labels."""
        for words in self._names:
            if not any(f" {words} " in f" {label} " for label in labels):
                examples = "; ".join(list(labels)[:5])
                raise InputError(
                    f"cannot rename {words}, because no configuration's label has it: {examples}"
                )
