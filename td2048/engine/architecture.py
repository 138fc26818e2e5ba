"""The shape of a network. Planning and reports use it without loading numba."""

import functools
from dataclasses import dataclass

from td2048.engine.layout import Layout


@dataclass(frozen=True)
class Architecture:
    """All that playing needs to know of a network, apart from its weights."""

    tuples: tuple[tuple[int, ...], ...]
    symmetric: bool = True
    mode: str = "afterstate"
    stages: tuple[int, ...] = ()  # The sum of the tiles that open each stage after the first.
    promotion: bool = False
    four_probability: float = 0.1

    @functools.cached_property
    def layout(self) -> Layout:
        return Layout(self.tuples, self.symmetric)

    @property
    def banks_per_stage(self) -> int:
        return 4 if self.mode == "q" else 1

    @property
    def banks(self) -> int:
        return (len(self.stages) + 1) * self.banks_per_stage

    @property
    def paired(self) -> bool:
        return self.mode == "state" and not self.promotion

    def places(self) -> list[tuple[int, int]]:
        """(bank, tuple number) of every table."""
        return [(bank, table) for bank in range(self.banks) for table in range(len(self.tuples))]

    def memory(self, coherent: bool = False) -> int:
        """Bytes of all tables."""
        return 4 * self.banks * self.layout.size * (1 + self.paired + 2 * coherent)
