"""A tuple set and its name."""

import dataclasses
import functools
import hashlib
from collections.abc import Iterable, Mapping
from typing import Any, Self

from td2048.config import parsing
from td2048.config.parsing import Cells, flag, hex_name, optional
from td2048.config.presets import preset, presets
from td2048.config.schema import Section, key


@functools.cache
def _preset_tuples() -> dict[str, tuple[Cells, ...]]:
    return {name: parsing.tuples(values["tuples"]) for name, values in presets("pattern").items()}


def weight_bytes(tuples: Iterable[Cells]) -> int:
    """Of one float32 table for each tuple."""
    return 4 * sum(1 << 4 * len(cells) for cells in tuples)


@dataclasses.dataclass(frozen=True)
class Pattern(Section):
    name: str = key(None, optional(parsing.text), "Its label in reports; null is the preset's name")
    tuples: tuple[Cells, ...] = key(
        (), parsing.tuples, "Tuples of 1 to 7 cells: [[0,1,2,3],[4,5,6,7]], or quoted hex ['0123','4567']"
    )
    symmetric: bool = key(True, flag, "Read each tuple in all 8 rotations and reflections")

    @classmethod
    def parse(cls, values: Any, prefix: str = "pattern.") -> Self:
        if not isinstance(values, Mapping):
            values = {"tuples": values} if parsing.is_list(values) else {"name": values}
        if "tuples" not in values:
            values = {**preset("pattern", str(values.get("name", "default"))), **values}
        pattern = super().parse(values, prefix)
        if pattern.name and pattern.name not in presets("pattern"):
            return pattern
        # A preset's name must never label other tuples.
        names = (name for name, tuples in _preset_tuples().items() if tuples == pattern.tuples)
        return dataclasses.replace(pattern, name=next(names, None) or _label(pattern.tuples))


def _label(tuples: tuple[Cells, ...]) -> str:
    """0123+4567, or default+14569 for a preset with a few more tuples."""
    names = list(map(hex_name, tuples))
    starts = [(len(known), name) for name, known in _preset_tuples().items() if tuples[: len(known)] == known]
    if starts:
        count, name = max(starts)
        names[:count] = [name]
    label = "+".join(names)
    return label if len(label) <= 30 else f"custom_{hashlib.sha256(label.encode()).hexdigest()[:6]}"
