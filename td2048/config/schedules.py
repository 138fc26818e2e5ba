"""Learning-rate schedules: the factor on alpha for each game."""

import dataclasses
import dis
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from td2048.config import parsers
from td2048.config.presets import preset
from td2048.config.schema import Section, key, spelled
from td2048.errors import InputError

Array = NDArray[Any]

# Each takes the schedule, the games played before each game, and the share of the budget spent.
FACTORS: dict[str, Callable[["Schedule", Array, Array], Array]] = {
    "constant": lambda schedule, games, spent: np.ones(len(games)),
    "halve": lambda schedule, games, spent: np.ldexp(1.0, -np.minimum(games // schedule.every, 999)),
    "steps": lambda schedule, games, spent: np.array([1, *schedule.scale])[np.digitize(games, schedule.at)],
    "linear": lambda schedule, games, spent: 1 - (1 - schedule.to) * spent,
}


@functools.cache
def uses_argument(function: Callable[..., Any], position: int) -> bool:
    """Whether a function's code mentions that argument. In doubt it does."""
    code = getattr(function, "__code__", None)
    if code is None or code.co_argcount <= position:
        return True
    name, operands = code.co_varnames[position], [step.argval for step in dis.get_instructions(code)]
    return any(name == operand or (isinstance(operand, tuple) and name in operand) for operand in operands)


@dataclasses.dataclass(frozen=True)
class Schedule(Section):
    kind: str = key("constant", parsers.choice(*FACTORS), "Set by that choice")
    every: int = key(100_000, parsers.whole(1), "halve: games between halvings")
    at: tuple[int, ...] = key(
        (50_000, 75_000), parsers.list_of(parsers.whole(1)), "steps: the games after which alpha changes"
    )
    scale: tuple[float, ...] = key(
        (0.1, 0.01), parsers.list_of(parsers.number(0)), "steps: the factor on alpha from each of them on"
    )
    to: float = key(0.0, parsers.number(0), "linear: the share of alpha that is left at the end")

    @classmethod
    def parse(cls, values: Any, prefix: str = "schedule.") -> Self:
        given = values if isinstance(values, Mapping) else {"kind": values}
        values = {name: value for name, value in given.items() if value is not None}
        if "name" in values:
            values["kind"] = values.pop("name")
        schedule = super().parse(values, prefix)
        for name in values.keys() - preset("schedule", schedule.kind).keys():
            raise InputError(f"{prefix}{name} does not apply to schedule={schedule.kind}")
        if len(schedule.at) != len(schedule.scale):
            raise InputError(f"{prefix}at and {prefix}scale must be lists of the same length")
        if list(schedule.at) != sorted(set(schedule.at)):
            raise InputError(f"{prefix}at={spelled(schedule.at)} must rise")
        return schedule

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """The other keys come with the preset that uses them."""
        return dict.fromkeys(cls.key_names()) | {"kind": cls.kind}

    def flat(self, prefix: str = "") -> dict[str, Any]:
        """Only the keys that this kind uses."""
        return {prefix + name: getattr(self, name) for name in preset("schedule", self.kind)}

    @property
    def follows_budget(self) -> bool:
        """Whether a longer run would have started differently."""
        return uses_argument(FACTORS[self.kind], 2)

    def jumps(self, games: int) -> Sequence[int]:
        """The games, below a limit, after which alpha changes at a stroke."""
        steps = [game for game in self.at if game < games]
        return {"halve": range(self.every, games, self.every), "steps": steps}.get(self.kind, [])

    def factors(self, games: Array, spent: Array) -> Array:
        return FACTORS[self.kind](self, games, spent)
