"""The shape of a network. Planning and reports use it without loading numba."""

import functools
from dataclasses import dataclass

from td2048.engine.network.layout import Layout
from td2048.engine.network.tuples import Cells, Size, Table


@dataclass(frozen=True)
class Architecture:
    """All that playing needs to know of a network, apart from its weights."""

    tuples: tuple[Cells, ...]
    symmetric: bool = True
    mode: str = "afterstate"
    stages: tuple[int, ...] = ()  # The sum of the tiles that open each stage after the first.
    promotion: bool = False
    four_probability: float = 0.1
    board: Size = (4, 4)
    gamma: float = 1.0
    downgrade: int | None = None
    features: tuple[int, ...] = ()  # The sizes of an idea's tables.
    shaped: bool = False  # Whether an idea sets the rewards.

    @property
    def tables(self) -> tuple[Table, ...]:
        return (*self.tuples, *self.features)

    @property
    def board_name(self) -> str:
        return "{}x{}".format(*self.board)

    @property
    def needs_idea(self) -> bool:
        return self.shaped or bool(self.features)

    @functools.cached_property
    def layout(self) -> Layout:
        return Layout(self.tables, self.symmetric, self.board)

    @property
    def banks_per_stage(self) -> int:
        return 4 if self.mode == "q" else 1

    @property
    def banks(self) -> int:
        return (len(self.stages) + 1) * self.banks_per_stage

    @property
    def paired(self) -> bool:
        """Whether an expectation table lies beside the weights. Without one, `state` mode tries every spawn."""
        return self.mode == "state" and not self.promotion and all(isinstance(t, tuple) for t in self.tables)

    def places(self) -> list[tuple[int, int]]:
        """(bank, table number) of every table."""
        return [(bank, table) for bank in range(self.banks) for table in range(len(self.tables))]

    def memory(self, floats_beside: int = 0) -> int:
        """Bytes of all tables, with so many more floats for each weight: 2 for TC."""
        return 4 * self.banks * self.layout.size * (1 + self.paired + floats_beside)
