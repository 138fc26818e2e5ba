"""The shape of a network: its tuples, stages and mode. This module does not load numba, so plans and reports
can use it.
"""

import functools
from dataclasses import dataclass

from td2048.engine.network.layout import Layout
from td2048.engine.network.tuples import Cells, Size, TableShape, table_size


@dataclass(frozen=True)
class Architecture:
    """All that a player needs to know about a network, apart from its weights.

    The fields are stored by name in the header of a weight file. Most have the meaning of the key with the
    same name.
    """

    tuples: tuple[Cells, ...]
    symmetric: bool = True
    mode: str = "afterstate"
    stages: tuple[int, ...] = ()  # The sum of the tiles that opens each stage after the first.
    promotion: bool = False
    four_probability: float = 0.1
    board: Size = (4, 4)
    gamma: float = 1.0
    corner_bonus: float = 0.0
    downgrade: int | None = None
    downgrade_gap: int | None = None
    final_board: str = "read"
    features: tuple[int, ...] = ()  # The number of weights of each feature of an idea.
    shaped: bool = False  # Whether an idea sets the rewards.

    @property
    def tables(self) -> tuple[TableShape, ...]:
        """What indexes each table of a bank: first the tuples, and then an idea's features."""
        return (*self.tuples, *self.features)

    @property
    def board_name(self) -> str:
        """The board as it is typed, such as 3x3."""
        return "{}x{}".format(*self.board)

    @property
    def needs_idea(self) -> bool:
        """Whether playing calls an idea's reward or features."""
        return self.shaped or bool(self.features)

    @functools.cached_property
    def layout(self) -> Layout:
        """Where each table is within a bank."""
        return Layout(self.tables, self.symmetric, self.board)

    @property
    def banks_per_stage(self) -> int:
        """A bank is one full set of tables. In q mode, each of the four moves has its own."""
        return 4 if self.mode == "q" else 1

    @property
    def banks(self) -> int:
        """The sets of tables of all stages together."""
        return (len(self.stages) + 1) * self.banks_per_stage

    @property
    def paired(self) -> bool:
        """Whether each weight has an entry of an expectation table beside it.

        Only `state` mode has that table. Without it, `state` mode has to try every spawn.
        """
        has_only_plain_tuples = all(isinstance(table, tuple) for table in self.tables)
        return self.mode == "state" and not self.promotion and has_only_plain_tuples

    @property
    def weight_count(self) -> int:
        """The number of weights in all tables."""
        return self.banks * sum(map(table_size, self.tables))

    def all_tables(self) -> list[tuple[int, int]]:
        """(bank, table number) of every table."""
        return [(bank, table) for bank in range(self.banks) for table in range(len(self.tables))]

    def memory(self, floats_beside: int = 0) -> int:
        """The bytes of all tables, if each weight has so many more floats beside it. TC needs 2."""
        floats_per_weight = (2 if self.paired else 1) + floats_beside
        return 4 * floats_per_weight * self.layout.size * self.banks
