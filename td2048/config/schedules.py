"""Learning-rate schedules. A schedule gives, for each training game, the factor by which alpha is multiplied."""

import dataclasses
import dis
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from td2048.config import parsers
from td2048.config.presets import preset
from td2048.config.schema import Section, format_value, key
from td2048.errors import InputError

Array = NDArray[Any]

# Each takes the schedule, the games played before each game, and the fraction of the budget that
# was used before each.
FACTORS: dict[str, Callable[["Schedule", Array, Array], Array]] = {
    "constant": lambda schedule, games, progress: np.ones(len(games)),
    "halve": lambda schedule, games, progress: np.ldexp(1.0, -np.minimum(games // schedule.every, 999)),
    "steps": lambda schedule, games, progress: np.array([1, *schedule.scale])[
        np.digitize(games, schedule.at)
    ],
    "linear": lambda schedule, games, progress: 1 - (1 - schedule.to) * progress,
}


@functools.cache
def uses_argument(function: Callable[..., Any], position: int) -> bool:
    """Whether a function's code mentions its argument at this position. If that cannot be told, True."""
    code = getattr(function, "__code__", None)
    if code is None or code.co_argcount <= position:
        return True
    name, operands = code.co_varnames[position], [step.argval for step in dis.get_instructions(code)]
    return any(name == operand or (isinstance(operand, tuple) and name in operand) for operand in operands)


@dataclasses.dataclass(frozen=True)
class Schedule(Section):
    """The keys schedule.*."""

    kind: str = key(
        "constant", parsers.choice(*FACTORS), "The kind of schedule. Choose it with schedule=NAME."
    )
    every: int = key(
        100_000, parsers.whole(1), "With schedule=halve, the games between two halvings of alpha."
    )
    at: tuple[int, ...] = key(
        (50_000, 75_000),
        parsers.list_of(parsers.whole(1)),
        "With schedule=steps, the games after which alpha changes.",
    )
    scale: tuple[float, ...] = key(
        (0.1, 0.01),
        parsers.list_of(parsers.number(0)),
        "With schedule=steps, the factor on alpha after each of those.",
    )
    to: float = key(
        0.0, parsers.number(0), "With schedule=linear, the factor on alpha at the end of training."
    )

    @classmethod
    def parse(cls, values: Any, prefix: str = "schedule.") -> Self:
        """Check a schedule, which is given by its name or by its keys."""
        given = values if isinstance(values, Mapping) else {"kind": values}
        values = {name: value for name, value in given.items() if value is not None}
        if "name" in values:
            values["kind"] = values.pop("name")
        schedule = super().parse(values, prefix)
        if foreign := values.keys() - preset("schedule", schedule.kind).keys():
            raise InputError(f"{prefix}{min(foreign)} does not apply to schedule={schedule.kind}")
        if len(schedule.at) != len(schedule.scale):
            raise InputError(f"{prefix}at and {prefix}scale must be lists of the same length")
        if list(schedule.at) != sorted(set(schedule.at)):
            raise InputError(f"{prefix}at={format_value(schedule.at)} must rise from each entry to the next")
        return schedule

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Only `kind` has a default here. The other keys get theirs from the preset that uses them."""
        return dict.fromkeys(cls.key_names()) | {"kind": cls.kind}

    def flat(self, prefix: str = "") -> dict[str, Any]:
        """Only the keys that this kind of schedule uses."""
        return {prefix + name: getattr(self, name) for name in preset("schedule", self.kind)}

    @property
    def follows_budget(self) -> bool:
        """Whether it depends on the run's length, so that a longer run would have begun differently."""
        return uses_argument(FACTORS[self.kind], 2)

    def jumps(self, games: int) -> Sequence[int]:
        """The games, among the first so many, after which alpha suddenly changes."""
        if self.kind == "halve":
            return range(self.every, games, self.every)
        return [game for game in self.at if game < games] if self.kind == "steps" else []

    def factors(self, games: Array, progress: Array) -> Array:
        """The factor on alpha for each game, from its number and the fraction of the budget used before it."""
        return FACTORS[self.kind](self, games, progress)
